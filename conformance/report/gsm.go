package report

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/stack/gsm/lapdm"
	"github.com/ueemu/ueemu/stack/gsm/um"
	"github.com/ueemu/ueemu/trace"
)

// segments holds the start of a GSM message that takes several frames, by whether it is on the uplink.
type segments map[bool][]byte

// dissect is the package's dissect for a GSM frame. It leaves out speech, the SACCH, and frames that end no message.
func (s segments) dissect(p trace.PDU) (peer lifeline, name, fields string) {
	f, err := um.Parse(p.Data)
	var msg gsml3.Message
	switch p.Data = f.Data; {
	case err != nil:
	case f.Kind == um.RACH:
		return toRadio, fmt.Sprintf("CHANNEL REQUEST %08b", f.Data), fmt.Sprintf("frame: %d\n\n%x", f.Number, f.Data)
	case f.Kind <= um.PCH:
		msg, err = gsml3.DecodeBlock(f.Data)
	case f.Kind <= um.FACCH:
		part, more := lapdm.Information(f.Data, !f.Uplink)
		if p.Data = slices.Concat(s[f.Uplink], part); more {
			s[f.Uplink] = p.Data
		} else if len(part) > 0 {
			delete(s, f.Uplink)
			msg, err = gsml3.Decode(p.Data)
		}
	}
	if msg == nil {
		return "", "", ""
	}
	decoded, _ := json.Marshal(msg) // its fields are all plain
	if peer = toCore; gsml3.ProtocolOf(msg) == gsml3.RR {
		peer = toRadio
	}
	return peer, gsml3.Name(msg), outline(p, decoded, err)
}
