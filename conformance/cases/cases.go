// Package cases holds the test cases that `ueemu conformance` runs, one to a file.
//
// Step labels and table numbers are those of the published case. A derived case has labels of its own.
package cases

import (
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	. "github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/modem"
)

// All lists the cases in the order of their clauses.
func All() []Case {
	return []Case{
		case11_1_7,
		case11_3_1,
		case11_3_1a,
		case11_3_2,
		case11_3_3,
		case11_3_4,
		case11_3_5,
		case11_3_6,
		case11_3_7,
		case11_3_9,
		case11_3_9a,
		case11_3_10,
		case11_4_1,
		case11_4_4,
		case11_5_1,
		case11_5_2,
		case26_9_6_1_3,
		case26_9_6_1_3Barred,
	}
}

const nrCases = "TS 38.523-1"

// The networks: the home PLMN, one abroad, and another of the home country.
var (
	plmn1 = ident.NetworkID{PLMN: ident.MustPLMN("001-01")}
	plmn2 = ident.NetworkID{PLMN: ident.MustPLMN("002-11")}
	plmn3 = ident.NetworkID{PLMN: ident.MustPLMN("001-02")}
)

// The cells that most cases use. Each is in a tracking area of its own.
var (
	cell1  = NRCell(1, 1, plmn1)
	cell11 = NRCell(11, 2, plmn1)
	cell12 = NRCell(12, 3, plmn2)
	cell13 = NRCell(13, 4, plmn3)

	eutraCell1 = EUTRACell(1, 5, plmn1)
)

// The values of uac-BarringForAccessIdentity.
const (
	exemptAll  = 0b0000000
	exemptNone = 0b1111111
)

// abcd is the DNN of context 2, which the UE brings up only when activate asks it to.
const (
	abcd     ident.DNN = "ABCD"
	activate string    = "AT+CGACT=1,2"
)

func withABCD(c *config.Config) {
	c.UE.Sessions = append(c.UE.Sessions, config.Session{Context: modem.Context{CID: 2, DNN: abcd}})
}
