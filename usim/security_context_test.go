package usim

import (
	"bytes"
	"errors"
	"testing"

	"github.com/ueemu/ueemu/security"
)

func TestProfileStoresASecurityContext(t *testing.T) {
	p := Profile{SecurityContext: &context}
	c := must(New(p))
	if got, ok := c.SecurityContext(); !ok || got != context {
		t.Errorf("the card has %+v, %v, want %+v", got, ok, context)
	}
	if r := c.Access(Command{Instruction: ReadRecord, File: 0x4f03, P1: 1, P2: 4}); len(r.Data) != nscLen || bytes.Contains(r.Data, context.KAMF[:]) {
		t.Errorf("the record has %d octets, want %d with the KAMF masked", len(r.Data), nscLen)
	}
	c.DeleteSecurityContext()
	restarted := must(New(p))
	must(0, restarted.Restore(c.State()))
	if _, ok := restarted.SecurityContext(); ok {
		t.Error("a deleted context came back from the profile after a restart")
	}
}

func TestProfileRefusesAnUnreadableSecurityContext(t *testing.T) {
	for _, s := range []SecurityContext{
		{NgKSI: noKey}, {KAMF: security.Key(unused(32))}, {UL: 1 << 24}, {DL: 1 << 24}, {Ciphering: 4}, {Integrity: 4},
	} {
		_, err := New(Profile{SecurityContext: &s})
		if e, ok := errors.AsType[*ProfileError](err); !ok || e.Field != "SecurityContext" {
			t.Errorf("%+v: got %v, want a fault in SecurityContext", s, err)
		}
	}
}
