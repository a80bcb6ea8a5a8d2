package ident

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

// App names an application of an operating system (TS 24.526 5.2). The zero value is none.
type App struct {
	OS OSID  `json:"os"`
	ID AppID `json:"id"`
}

// OSID is the UUID of an operating system.
type OSID [16]byte

// MarshalText gives the UUID's usual form.
func (id OSID) MarshalText() ([]byte, error) {
	return fmt.Appendf(nil, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:]), nil
}

// UnmarshalText reads a UUID in either letter case, with or without its hyphens and braces.
func (id *OSID) UnmarshalText(text []byte) error {
	octets, err := hex.DecodeString(strings.NewReplacer("-", "", " ", "", "{", "", "}", "").Replace(string(text)))
	if err != nil || len(octets) != len(id) {
		return errors.New("is not a UUID, such as 97a498e3-fc92-5c94-8986-0333d06e4e47")
	}
	*id = OSID(octets)
	return nil
}

// AppID is an application's name in its operating system. It may be any octets, so JSON has it in hex.
type AppID string

// MarshalText gives the octets in hex.
func (id AppID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, []byte(id)), nil }

// UnmarshalText is the inverse of MarshalText.
func (id *AppID) UnmarshalText(text []byte) error {
	octets, err := hex.AppendDecode(nil, text)
	*id = AppID(octets)
	return err
}
