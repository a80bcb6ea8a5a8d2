package uac

import (
	"slices"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
)

// FirstOperatorCategory is the lowest of the categories that an operator defines.
const FirstOperatorCategory Category = 32

// Session is the PDU session that an attempt is for: as requested if it is new, and as granted if not.
type Session struct {
	DNN   ident.DNN
	Slice *ident.SNSSAI
	// App is the application that uses it, or zero.
	App ident.App
}

// Definition is an operator-defined access category definition (TS 24.501 4.5.3). An attempt
// meets it by matching one value of each list that is not empty. Its JSON is stored on users' disks.
type Definition struct {
	// Precedence decides between definitions that are met: the lowest wins.
	Precedence uint8    `json:"precedence"`
	Category   Category `json:"category"`
	// Standardized, if set, is the category that gives the establishment cause.
	Standardized *Category      `json:"standardized,omitempty"`
	DNNs         []ident.DNN    `json:"dnns,omitempty"`
	Slices       []ident.SNSSAI `json:"slices,omitempty"`
	Apps         []ident.App    `json:"apps,omitempty"`
}

func (d Definition) metBy(s Session) bool {
	return matchesOne(d.DNNs, func(dnn ident.DNN) bool { return strings.EqualFold(string(dnn), string(s.DNN)) }) &&
		matchesOne(d.Slices, func(slice ident.SNSSAI) bool { return s.Slice != nil && *s.Slice == slice }) &&
		matchesOne(d.Apps, func(app ident.App) bool { return app == s.App })
}

func matchesOne[T any](values []T, matches func(T) bool) bool {
	return len(values) == 0 || slices.ContainsFunc(values, matches)
}

// causeCategory stands in for the definition's own when the establishment cause is chosen.
func (d Definition) causeCategory() Category {
	if d.Standardized != nil && *d.Standardized <= IMSRegistration {
		return *d.Standardized
	}
	return MOData
}

// definitionFor returns the definition of the lowest precedence value that s meets, or nil.
func definitionFor(list []Definition, s Session) (best *Definition) {
	for i, d := range list {
		if d.metBy(s) && (best == nil || d.Precedence < best.Precedence) {
			best = &list[i]
		}
	}
	return best
}

// DefinitionsOf reads the IE. It leaves out a definition that no attempt can be shown to meet:
// one with no criteria, or with a criterion of a later release.
func DefinitionsOf(ie nas.AccessCategoryDefinitions) (list []Definition) {
	for _, in := range ie {
		if len(in.UnknownCriteria) > 0 || len(in.DNNs)+len(in.SNSSAIs)+len(in.Apps) == 0 {
			continue
		}
		d := Definition{Precedence: in.Precedence, Category: Category(in.Category), DNNs: in.DNNs, Slices: in.SNSSAIs.Slices()}
		if in.Standardized != nil {
			d.Standardized = new(Category(*in.Standardized))
		}
		for _, app := range in.Apps {
			d.Apps = append(d.Apps, ident.App{OS: app.OS, ID: ident.AppID(app.App)})
		}
		list = append(list, d)
	}
	return list
}

// DefinitionsIE is the inverse of DefinitionsOf.
func DefinitionsIE(list []Definition) (ie nas.AccessCategoryDefinitions) {
	for _, d := range list {
		out := nas.AccessCategoryDefinition{Precedence: d.Precedence, Category: uint8(d.Category), DNNs: d.DNNs, SNSSAIs: nas.NewNSSAI(d.Slices...)}
		if d.Standardized != nil {
			out.Standardized = new(uint8(*d.Standardized))
		}
		for _, app := range d.Apps {
			out.Apps = append(out.Apps, nas.OSAppID{OS: app.OS, App: nas.Octets(app.ID)})
		}
		ie = append(ie, out)
	}
	return ie
}
