package usim

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/ident"
)

// IMSI reads EF_IMSI (TS 31.102 4.2.2).
func (c *Card) IMSI() ident.IMSI {
	b := c.read(efIMSI)
	if len(b) < 2 || b[0] == 0 || int(b[0]) >= len(b) {
		return ""
	}
	digits := decodeBCD(b[1 : 1+b[0]])
	if !ident.IsDigits(digits) {
		return ""
	}
	return ident.IMSI(digits[1:])
}

func encodeIMSI(imsi ident.IMSI) []byte {
	first := "1" // the type of identity, with 8 added for an odd number of digits
	if len(imsi)%2 == 1 {
		first = "9"
	}
	return append([]byte{byte(len(imsi)/2 + 1)}, encodeBCD(first+string(imsi), 8)...)
}

// HomePLMN is the start of the IMSI, with as many MNC digits as EF_AD says (4.2.18).
func (c *Card) HomePLMN() ident.PLMN {
	home, _ := c.splitIMSI()
	return home
}

// MSIN is the rest of the IMSI.
func (c *Card) MSIN() string {
	_, msin := c.splitIMSI()
	return msin
}

func (c *Card) splitIMSI() (ident.PLMN, string) {
	imsi, ad, end := string(c.IMSI()), c.read(efAD), 5
	if len(ad) >= 4 && ad[3]&0xf == 3 {
		end = 6
	}
	if len(imsi) < end {
		return ident.PLMN{}, ""
	}
	home, _ := ident.ParsePLMN(imsi[:end]) // they are digits
	return home, imsi[end:]
}

func encodeAD(imsi ident.IMSI, mncDigits int) ([]byte, error) {
	if mcc := imsi[:3]; mncDigits == 0 {
		mncDigits = 2
		if mcc == "302" || mcc >= "310" && mcc <= "316" {
			mncDigits = 3
		}
	}
	switch {
	case mncDigits != 2 && mncDigits != 3:
		return nil, fmt.Errorf("is %d, want 2 or 3", mncDigits)
	case len(imsi) <= 3+mncDigits:
		return nil, fmt.Errorf("an MNC of %d digits leaves the IMSI no MSIN", mncDigits)
	}
	return []byte{0, 0, 0, byte(mncDigits)}, nil
}

// ICCID reads EF_ICCID (TS 102 221 13.2).
func (c *Card) ICCID() string { return decodeBCD(c.read(efICCID)) }

func encodeICCID(iccid string, imsi ident.IMSI) ([]byte, error) {
	if iccid == "" {
		iccid = withLuhn(fmt.Sprintf("89%016s", imsi))
	}
	if err := checkDigits(iccid, 18, 20); err != nil {
		return nil, err
	}
	return encodeBCD(iccid, 10), nil
}

// withLuhn appends the check digit of ITU-T E.118.
func withLuhn(digits string) string {
	sum := 0
	for i := range len(digits) {
		d := int(digits[len(digits)-1-i]-'0') * (2 - i%2)
		sum += d/10 + d%10
	}
	return digits + string(bcdDigits[(10-sum%10)%10])
}

// SPN reads the service provider's name from EF_SPN (4.2.12).
func (c *Card) SPN() string {
	if b := c.read(efSPN); len(b) > 0 {
		return decodeAlpha(b[1:])
	}
	return ""
}

func encodeSPN(name string) ([]byte, error) {
	alpha, err := encodeAlpha(name, 16)
	return append([]byte{0}, padded(alpha, 16)...), err
}
