package usim

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
)

// State is what a card has learned since it was provisioned. Its JSON never holds K or OPc,
// but may hold the KAMF and the PINs, so store it where only its owner can read it.
type State struct {
	IMSI       ident.IMSI     `json:"imsi"`
	KeyCheck   Octets         `json:"keyCheck"` // one-way, salted with the IMSI
	InitialSQN security.SQN   `json:"initialSQN"`
	SQN        []security.SQN `json:"sqn"` // by IND
	PIN        *PINState      `json:"pin,omitempty"`
	PIN2       *PINState      `json:"pin2,omitempty"`
	Files      []FileState    `json:"files,omitempty"`
}

// PINState is a PIN that differs from the profile's.
type PINState struct {
	Provisioned Octets `json:"provisioned"` // a digest of the profile's PIN
	Code        string `json:"code"`
	Enabled     bool   `json:"enabled"`
	PINTries    uint8  `json:"pinTries"`
	PUKTries    uint8  `json:"pukTries"`
}

// FileState is a file that differs from the profile's.
type FileState struct {
	ID          FileID `json:"id"`
	Provisioned Octets `json:"provisioned"` // a digest of the profile's content
	Content     Octets `json:"content"`
}

// Octets is bytes that JSON holds in hex, and that fmt does not show.
type Octets []byte

// MarshalText writes hex digits.
func (o Octets) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, o), nil }

// UnmarshalText reads hex digits.
func (o *Octets) UnmarshalText(text []byte) (err error) {
	*o, err = hex.AppendDecode(nil, text)
	return err
}

// Format prints the length alone.
func (o Octets) Format(f fmt.State, _ rune) { _, _ = fmt.Fprintf(f, "[%d octets]", len(o)) }

// LogValue logs the IMSI alone.
func (s State) LogValue() slog.Value { return slog.StringValue("state of USIM " + string(s.IMSI)) }

// ErrOtherIMSI means that a state is another card's.
var ErrOtherIMSI = errors.New("the stored USIM state is for another IMSI")

const digestLen = 16

// Changed reports whether the state differs from the one last taken or restored.
func (c *Card) Changed() bool { return c.changed }

// State returns a copy of the card's state, and clears Changed.
func (c *Card) State() State {
	c.changed = false
	s := State{
		IMSI: c.IMSI(), KeyCheck: c.keyCheck(), InitialSQN: c.auth.initialSQN, SQN: slices.Clone(c.auth.sqn[:]),
		PIN: c.pinState(PIN1), PIN2: c.pinState(PIN2),
	}
	for f := range fileCount {
		if content, ok := c.updated[f]; ok {
			s.Files = append(s.Files, FileState{catalogue[f].id, c.fileDigest(f), slices.Clone(content)})
		}
	}
	return s
}

// Restore replaces the card's state with a stored one, and leaves the PINs unverified.
// The profile wins for each file, PIN or initial SQN that has been edited since, and new keys
// void the SQNs and the security context; Changed then reports true. On an error the card
// is untouched.
func (c *Card) Restore(s State) error {
	if s.IMSI != c.IMSI() {
		return ErrOtherIMSI
	}
	if len(s.KeyCheck) != digestLen || len(s.SQN) != indSlots || slices.Max(s.SQN) > security.MaxSQN {
		return damaged(fmt.Errorf("it needs a key check and %d SQNs of 48 bits", indSlots))
	}
	next := *c
	next.updated, next.changed = nil, false
	sameKeys := bytes.Equal(s.KeyCheck, c.keyCheck())
	if sameKeys && s.InitialSQN == c.auth.initialSQN {
		copy(next.auth.sqn[:], s.SQN)
	} else {
		next.auth.resetSQN()
		next.changed = true
	}
	if err := errors.Join(next.restorePIN(PIN1, s.PIN), next.restorePIN(PIN2, s.PIN2), next.restoreFiles(s.Files)); err != nil {
		return damaged(err)
	}
	if !sameKeys {
		next.DeleteSecurityContext()
		next.SetGSMKey(noGSMKey)
	}
	*c = next
	return nil
}

func damaged(err error) error {
	return fmt.Errorf("the stored USIM state is damaged, delete it to start afresh: %w", err)
}

func (c *Card) restoreFiles(files []FileState) error {
	var seen [fileCount]bool
	edited := c.changed
	for _, s := range files {
		f, ok := fileByID(s.ID)
		switch {
		case !ok || catalogue[f].update == needADM || seen[f]:
			return fmt.Errorf("file %04X is unknown, read-only or repeated", s.ID)
		case !c.exists(f) || !bytes.Equal(s.Provisioned, c.fileDigest(f)):
			edited = true
		case len(s.Content) != len(c.provisioned[f]):
			return fmt.Errorf("file %04X has %d octets, want %d", s.ID, len(s.Content), len(c.provisioned[f]))
		default:
			c.write(f, slices.Clone(s.Content))
		}
		seen[f] = true
	}
	c.changed = edited
	return nil
}

func (c *Card) pinState(ref PINRef) *PINState {
	p := &c.pins[ref]
	if p.pinValues == p.initial() {
		return nil
	}
	return &PINState{c.pinDigest(ref), p.code, p.enabled, p.pinTries, p.pukTries}
}

func (c *Card) restorePIN(ref PINRef, s *PINState) error {
	p := &c.pins[ref]
	p.pinValues, p.verified = p.initial(), false
	switch {
	case s == nil:
	case p.code == "" || !bytes.Equal(s.Provisioned, c.pinDigest(ref)):
		c.changed = true
	case checkPIN(s.Code) != nil || s.PINTries > p.pinTries || s.PUKTries > p.pukTries:
		return errors.New("a PIN or its count of tries is out of range")
	default:
		p.pinValues = pinValues{s.Code, s.Enabled, s.PINTries, s.PUKTries}
	}
	return nil
}

func (c *Card) digest(parts ...[]byte) Octets {
	sum := sha256.Sum256(slices.Concat(c.provisioned[efIMSI], slices.Concat(parts...)))
	return sum[:digestLen]
}

func (c *Card) fileDigest(f file) Octets { return c.digest([]byte{c.recordLen[f]}, c.provisioned[f]) }

func (c *Card) pinDigest(ref PINRef) Octets {
	p := c.pins[ref].provisioned
	return c.digest(fmt.Append(nil, p.Code, "/", p.PUK, "/", p.Disabled))
}

// keyCheck hashes what the keys compute, so that an OP and its OPc count as the same.
// A real card's keys go with its ICCID.
func (c *Card) keyCheck() Octets {
	if c.uicc != nil {
		return c.digest(c.provisioned[efICCID])
	}
	result, _ := c.auth.alg.F2345(security.RAND(c.digest([]byte("key check"))))
	return c.digest(result.CK.Reveal(), result.IK.Reveal())
}
