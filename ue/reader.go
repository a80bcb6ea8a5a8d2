package ue

import (
	"errors"
	"fmt"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/pcsc"
	"github.com/ueemu/ueemu/usim"
)

// reader is a real card, whose loss is the end of the UE.
type reader struct {
	*pcsc.Card
	fail func(error)
}

func (r reader) Transmit(command []byte) ([]byte, error) {
	response, err := r.Card.Transmit(command)
	if err != nil {
		r.fail(fmt.Errorf("reader %q: %w", r.Reader, err))
	}
	return response, err
}

// openReader returns the card in the config's reader, which Close gives back.
func (u *UE) openReader(c config.Reader, ask func(triesLeft int) (string, error)) (card *usim.Card, err error) {
	if u.reader, err = pcsc.Connect(c.Name); err != nil {
		return nil, err
	}
	card, err = usim.Open(reader{u.reader, u.fail}, func(triesLeft int) (string, error) {
		// A wrong PIN in a file must not block the card, however often the UE is started.
		if err := needsAsking(c, triesLeft); err == nil {
			return c.PIN.Code, nil
		} else if ask == nil {
			return "", err
		}
		return ask(triesLeft)
	})
	if err != nil {
		return nil, fmt.Errorf("reader %q: %w", u.reader.Reader, err)
	}
	return card, nil
}

// needsAsking says why the config's PIN will not do, or is nil.
func needsAsking(c config.Reader, triesLeft int) error {
	switch {
	case triesLeft == 1:
		return errors.New("the card's PIN has one try left, which is not spent unasked; run at a terminal and type the PIN")
	case c.PIN.Code == "":
		return errors.New("the card asks for its PIN; set reader.pin, or run at a terminal and type it")
	}
	return nil
}

// CheckReader describes the card in a config's reader, or says what New would find wrong with it if it
// could ask nobody. It presents no PIN.
func CheckReader(c config.Reader) (string, error) {
	connection, err := pcsc.Connect(c.Name)
	if err != nil {
		return "", err
	}
	defer connection.Close()
	tries := 0
	card, err := usim.Open(connection, func(triesLeft int) (string, error) {
		tries = triesLeft
		return "", usim.ErrLocked
	})
	if err == nil {
		return fmt.Sprintf("%q has the USIM %s", connection.Reader, card.IMSI()), nil
	} else if tries > 0 {
		if err = needsAsking(c, tries); err == nil {
			return fmt.Sprintf("%q has a USIM whose PIN has %d tries left; reader.pin has not been tried", connection.Reader, tries), nil
		}
	}
	return "", fmt.Errorf("reader %q: %w", connection.Reader, err)
}
