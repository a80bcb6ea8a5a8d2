package sms

import (
	"fmt"
	"strings"

	"github.com/ueemu/ueemu/codec/gsm7"
)

// AddressType is the type-of-address octet (TS 23.040 9.1.2.5), which AT commands show as <toda>.
type AddressType uint8

// The usual types of address.
const (
	UnknownNumber AddressType = 0x81
	International AddressType = 0x91
	National      AddressType = 0xa1
	Alphanumeric  AddressType = 0xd0
)

const (
	// semiOctets is in the order of the codes of TS 23.040 9.1.2.3.
	semiOctets = "0123456789*#abc"
	maxDigits  = 20
	maxLetters = 11
)

// is compares the type of number, whatever the numbering plan.
func (t AddressType) is(u AddressType) bool { return (t^u)&0x70 == 0 }

// Address is a party or a service centre. The zero value is no address.
type Address struct {
	Type AddressType
	// Value is the digits without a "+", or the text of an alphanumeric address.
	Value string
}

// ParseAddress reads a number of up to 20 digits, * and #. A leading "+" makes it international.
func ParseAddress(number string) (Address, error) {
	a := Address{UnknownNumber, number}
	if digits, ok := strings.CutPrefix(number, "+"); ok {
		a = Address{International, digits}
	}
	if a.Value == "" || len(a.Value) > maxDigits || strings.Trim(a.Value, semiOctets) != "" {
		return Address{}, fmt.Errorf("%.40q is not a number: want 1 to %d digits, after an optional +", number, maxDigits)
	}
	return a, nil
}

// String is the address as dialled. An alphanumeric one can hold quotes and line ends.
func (a Address) String() string {
	if a.Type.is(International) && a.Value != "" {
		return "+" + a.Value
	}
	return a.Value
}

// address writes the form of TS 23.040 9.1.2.5, whose length counts semi-octets.
func (w *writer) address(a Address, field string) {
	if !a.Type.is(Alphanumeric) {
		w.put(byte(len(a.Value)), byte(a.Type|0x80))
		w.digits(a.Value, field)
		return
	}
	septets, err := gsm7.Encode(a.Value)
	if err != nil || len(septets) > maxLetters {
		w.failf("%s %.40q must be at most %d characters of the GSM alphabet", field, a.Value, maxLetters)
	}
	w.put(byte((7*len(septets)+3)/4), byte(a.Type|0x80))
	w.put(gsm7.Pack(septets, 0)...)
}

func (r *reader) address(field string) Address {
	n, t := int(r.octet(field)), AddressType(r.octet(field)|0x80)
	if n > maxDigits {
		r.failf("%s has %d digits, and the limit is %d", field, n, maxDigits)
	}
	value := r.octets((n+1)/2, field)
	if t.is(Alphanumeric) {
		return Address{t, gsm7.Decode(gsm7.Unpack(value, 0, 4*n/7))}
	}
	return Address{t, digits(value, n)}
}

// rpAddress writes the form of TS 24.011 8.2.5.1, whose length counts octets.
func (w *writer) rpAddress(a Address, field string) {
	if a.Value == "" {
		w.put(0)
		return
	}
	w.put(byte(1+(len(a.Value)+1)/2), byte(a.Type|0x80))
	w.digits(a.Value, field)
}

func (r *reader) rpAddress(field string) Address {
	value := r.lv(field)
	if len(value) > 1+maxDigits/2 {
		r.failf("%s has %d octets, and the limit is %d", field, len(value), 1+maxDigits/2)
	}
	if len(value) > 1 {
		if number := digits(value[1:], 2*len(value[1:])); number != "" {
			return Address{AddressType(value[0] | 0x80), number}
		}
	}
	return Address{}
}

func (w *writer) digits(number, field string) {
	if len(number) > maxDigits || strings.Trim(number, semiOctets) != "" {
		w.failf("%s %.40q must be at most %d digits", field, number, maxDigits)
		return
	}
	for i := 0; i < len(number); i += 2 {
		high := 0xf
		if i+1 < len(number) {
			high = strings.IndexByte(semiOctets, number[i+1])
		}
		w.put(byte(high<<4 | strings.IndexByte(semiOctets, number[i])))
	}
}

// digits reads n semi-octets, and skips the filler wherever it stands (TS 23.040 9.1.2.3).
func digits(p []byte, n int) string {
	var number []byte
	for i := range n {
		if code := p[i/2] >> (i % 2 * 4) & 0xf; code != 0xf {
			number = append(number, semiOctets[code])
		}
	}
	return string(number)
}
