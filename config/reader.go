package config

import (
	"errors"
	"reflect"

	"github.com/ueemu/ueemu/usim"
)

// Reader is a PC/SC reader with a real SIM, which takes the place of the USIM's profile.
type Reader struct {
	// Name is part of the reader's name, or "any" for the first that has a card. Empty is no reader.
	Name string
	// PIN has the card's in its Code. Without one, the user is asked.
	PIN usim.PIN
}

func readerKeys(r *Reader) binding {
	return shorthand(required("name", scalar(&r.Name, parseReader)), optional("pin", scalar(&r.PIN.Code, digits[string](4, 8))))
}

func parseReader(s string) (string, error) {
	if s == "" {
		return "", errors.New("is empty: give part of the reader's name, or any")
	}
	return parseText(s)
}

func (u UE) checkReader() error {
	if u.Reader.Name != "" && (u.NoUSIM || !reflect.ValueOf(u.USIM).IsZero()) {
		return faultf("reader", "is given with usim, --imsi or a key, but the card has its own: remove them, or move them to network.subscribers for the built-in network")
	}
	return nil
}
