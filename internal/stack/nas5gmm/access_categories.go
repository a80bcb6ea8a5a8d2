package nas5gmm

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// maxCategoryNetworks is how many networks' definitions are kept. The oldest go first (4.5.3, note 3).
const maxCategoryNetworks = 16

// NetworkCategories is the operator-defined access categories that one network has given.
type NetworkCategories struct {
	Network     ident.NetworkID  `json:"network"`
	Definitions []uac.Definition `json:"definitions"`
}

// takeAccessCategories is 5.4.4.3 and 5.5.1.2.4: an empty IE deletes the serving network's
// definitions, and an absent one keeps them.
func (m *Entity) takeAccessCategories(ie nas.AccessCategoryDefinitions) {
	if ie == nil {
		return
	}
	given := NetworkCategories{m.serving(), uac.DefinitionsOf(ie)}
	// A copy, as save compares the list with the one that it last stored.
	kept := slices.DeleteFunc(slices.Clone(m.categories), func(c NetworkCategories) bool { return c.Network == given.Network })
	if len(given.Definitions) > 0 {
		kept = append(kept[max(0, len(kept)-maxCategoryNetworks+1):], given)
	}
	m.categories = kept
	event := trace.AccessCategories{Categories: []int{}}
	for _, d := range given.Definitions {
		event.Categories = append(event.Categories, int(d.Category))
	}
	m.config.Trace.Emit(event)
}

// accessCategories is the definitions that are valid in n: its own, or else an equivalent network's (4.5.3).
func (m *Entity) accessCategories(n ident.NetworkID) []uac.Definition {
	for _, giver := range m.withEquivalents(n) {
		if i := slices.IndexFunc(m.categories, func(c NetworkCategories) bool { return c.Network == giver }); i >= 0 {
			return m.categories[i].Definitions
		}
	}
	return nil
}
