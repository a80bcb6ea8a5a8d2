package config

import (
	"cmp"
	"errors"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/stack/uac"
)

// The limits of TS 24.501 9.11.3.38.
const maxDefinitions, maxCriteria, maxAppID = 32, 255, 255

var parseAudience = oneOf([]choice[uac.Audience]{{"a", uac.AudienceA}, {"b", uac.AudienceB}, {"c", uac.AudienceC}, {"off", uac.NoAudience}})

func definitionKeys(d *uac.Definition) binding {
	return mapping(
		required("category", scalar(&d.Category, between[uac.Category](int64(uac.FirstOperatorCategory), int64(uac.MaxCategory)))),
		optional("precedence", scalar(&d.Precedence, between[uint8](0, 255))),
		optional("standardized", scalar(&d.Standardized, parseStandardized)),
		optional("dnns", scalars(&d.DNNs, parseDNN)),
		optional("slices", listOf(&d.Slices, sliceKeys)),
		optional("apps", listOf(&d.Apps, appKeys)),
	)
}

func parseStandardized(s string) (*uac.Category, error) {
	c, err := parseCategoryName(s)
	if err != nil {
		c, err = between[uac.Category](0, int64(uac.FirstOperatorCategory)-1)(s)
	}
	if err != nil {
		return nil, errors.New("is not a standardized access category: use 0 to 31, or a name such as voice or data")
	}
	return &c, nil
}

func appKeys(a *ident.App) binding {
	return mapping(
		required("os", scalar(&a.OS, func(s string) (id ident.OSID, err error) { err = id.UnmarshalText([]byte(s)); return id, err })),
		required("id", scalar(&a.ID, func(s string) (ident.AppID, error) { return ident.AppID(s), checkAppID(ident.AppID(s)) })),
	)
}

func checkAppID(id ident.AppID) error {
	if len(id) == 0 || len(id) > maxAppID {
		return errors.New("is not an application's name: use 1 to 255 octets")
	}
	return nil
}

func checkDefinitions(list []uac.Definition) error {
	used := map[uint8]bool{}
	return checkEach(list, maxDefinitions, func(d uac.Definition) error {
		switch {
		case used[d.Precedence]:
			return faultf("precedence", "is %d, as an earlier definition's is: give each its own", d.Precedence)
		case len(d.DNNs)+len(d.Slices)+len(d.Apps) == 0:
			return errors.New("has no criteria: add dnns, slices or apps")
		}
		used[d.Precedence] = true
		err := cmp.Or(
			under("category", checkRange(d.Category, int64(uac.FirstOperatorCategory), int64(uac.MaxCategory))),
			under("dnns", checkSet(d.DNNs, maxCriteria, checkDNN)),
			under("slices", checkSet(d.Slices, maxCriteria, checkSlice)),
			under("apps", checkSet(d.Apps, maxCriteria, func(a ident.App) error { return under("id", checkAppID(a.ID)) })),
		)
		if _, tooLong := nas.Encode(&nas.ConfigurationUpdateCommand{AccessCategoryDefinitions: uac.DefinitionsIE([]uac.Definition{d})}); err == nil && tooLong != nil {
			return errors.New("does not fit the 255 octets of a definition: share its criteria between two of the same category")
		}
		return err
	})
}
