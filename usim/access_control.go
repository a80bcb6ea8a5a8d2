package usim

import (
	"encoding/binary"
	"fmt"

	"github.com/ueemu/ueemu/codec/ident"
)

// AccessClasses is a set of access classes, with class n at bit n.
type AccessClasses uint16

// emergencyClass is broadcast by cells and never allocated to a card.
const emergencyClass = 10

// Has reports whether the set holds a class.
func (a AccessClasses) Has(class int) bool { return class >= 0 && a>>class&1 != 0 }

// AccessClasses reads EF_ACC (TS 31.102 4.2.15).
func (c *Card) AccessClasses() AccessClasses {
	if b := c.read(efACC); len(b) >= 2 {
		return AccessClasses(binary.BigEndian.Uint16(b)) &^ (1 << emergencyClass)
	}
	return 0
}

func encodeACC(classes []int, imsi ident.IMSI) ([]byte, error) {
	if len(classes) == 0 {
		classes = []int{int(imsi[len(imsi)-1] - '0')}
	}
	var set uint16
	for _, class := range classes {
		if class < 0 || class > 15 || class == emergencyClass {
			return nil, fmt.Errorf("has class %d, want 0 to 9 or 11 to 15", class)
		}
		set |= 1 << class
	}
	return binary.BigEndian.AppendUint16(nil, set), nil
}

// MPS reports whether EF_UAC_AIC grants access identity 1 (4.4.11.7).
func (c *Card) MPS() bool { return c.flag(efUACAIC, 0x01) }

// MCS reports whether EF_UAC_AIC grants access identity 2.
func (c *Card) MCS() bool { return c.flag(efUACAIC, 0x02) }

// flag tests a bit of a file's first octet.
func (c *Card) flag(f file, mask byte) bool {
	b := c.read(f)
	return len(b) > 0 && b[0]&mask != 0
}
