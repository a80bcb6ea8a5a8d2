package dissect

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/internal/stack/gsm/lapdm"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/trace"
)

// gsm is Dissect for a GSM frame. It leaves out speech, the SACCH, and frames that end no message.
func (d *Dissector) gsm(p trace.PDU) (peer Peer, name, fields string) {
	if d.partial == nil {
		d.partial = map[bool][]byte{}
	}
	f, err := um.Parse(p.Data)
	var msg gsml3.Message
	switch p.Data = f.Data; {
	case err != nil:
	case f.Kind == um.RACH:
		return Radio, fmt.Sprintf("CHANNEL REQUEST %08b", f.Data), fmt.Sprintf("frame: %d\n\n%x", f.Number, f.Data)
	case f.Kind <= um.PCH:
		msg, err = gsml3.DecodeBlock(f.Data)
	case f.Kind <= um.FACCH:
		part, more := lapdm.Information(f.Data, !f.Uplink)
		if p.Data = slices.Concat(d.partial[f.Uplink], part); more {
			d.partial[f.Uplink] = p.Data
		} else if len(part) > 0 {
			delete(d.partial, f.Uplink)
			msg, err = gsml3.Decode(p.Data)
		}
	}
	if msg == nil {
		return "", "", ""
	}
	decoded, _ := json.Marshal(msg) // its fields are all plain
	if peer = Core; gsml3.ProtocolOf(msg) == gsml3.RR {
		peer = Radio
	}
	return peer, gsml3.Name(msg), outline(p, decoded, err)
}
