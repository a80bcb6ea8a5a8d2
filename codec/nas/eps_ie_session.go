package nas

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
)

// PDNRequestType says what a PDN connection is asked for (TS 24.301 9.9.4.14).
type PDNRequestType uint8

// The request types that a UE without handover uses.
const (
	PDNInitialRequest PDNRequestType = 1
	PDNEmergency      PDNRequestType = 4
)

func (t PDNRequestType) String() string {
	return nameOf(t, 1, "initial request", "handover", "RLOS", "emergency", "unused", "handover of emergency bearer services")
}

func (PDNRequestType) interpret(v uint8) uint8 { return v & 7 }

// EPSQoS is a bearer's quality of service (TS 24.301 9.9.4.3).
type EPSQoS struct {
	QCI uint8
	// Rates is the maximum and then the guaranteed bit rate, each up and then down, and their extensions.
	Rates Octets
}

// NewEPSQoS returns a QoS whose four bit rates are the least that is not below kbps, up to 8640.
func NewEPSQoS(qci uint8, kbps int) EPSQoS {
	code := max(kbps, 1)
	switch {
	case kbps > 568:
		code = min(0x80+(max(kbps-576, 0)+63)/64, 0xfe)
	case kbps > 64:
		code = 0x40 + (kbps-64+7)/8
	}
	return EPSQoS{qci, slices.Repeat(Octets{byte(code)}, 4)}
}

func (q *EPSQoS) decode(r *reader) {
	if q.QCI = r.uint8(); r.more() {
		q.Rates = r.all()
	}
}

func (q *EPSQoS) encode(w *writer) {
	w.put(q.QCI)
	w.put(q.Rates...)
}

// TFTOperation is what to do with a traffic flow template (TS 24.008 10.5.6.12).
type TFTOperation uint8

// The operations.
const (
	TFTIgnore TFTOperation = iota
	TFTCreate
	TFTDelete
	TFTAddFilters
	TFTReplaceFilters
	TFTDeleteFilters
	TFTNoOperation
)

func (o TFTOperation) String() string {
	return nameOf(o, 0, "ignore this IE", "create new TFT", "delete existing TFT", "add packet filters to existing TFT",
		"replace packet filters in existing TFT", "delete packet filters from existing TFT", "no TFT operation")
}

// TFT is an operation on a bearer's traffic flow template. Like QoSRules, the IE always decodes.
type TFT struct {
	Operation  TFTOperation
	Filters    []TFTFilter // with TFTDeleteFilters, only their IDs count
	Parameters Octets
	// Fault has an ESM cause: #42 for the operation, #45 or #44 for a packet filter.
	Fault *QoSFault
}

// TFTFilter is a packet filter with its evaluation precedence.
type TFTFilter struct {
	PacketFilter
	Precedence uint8
}

const tftParametersBit = 0x10

func (t *TFT) decode(r *reader) {
	octets := r.all()
	body := reader{rest: octets, place: r.place}
	body.eps = true
	t.decodeOperation(&body)
	if t.Fault = asQoSFault(body.err, octets); t.Fault != nil && t.Fault.Cause == SMSyntacticalErrorInQoSOperation {
		t.Fault.Cause = SMCause(ESMSyntacticalErrorInTFTOperation)
	}
}

func (t *TFT) decodeOperation(r *reader) {
	first := r.uint8()
	t.Operation = TFTOperation(first >> 5)
	count := int(first & 0xf)
	switch listed := t.Operation != TFTDelete && t.Operation != TFTNoOperation; {
	case t.Operation == TFTIgnore:
		return
	case t.Operation > TFTNoOperation, listed != (count > 0):
		r.fail("%q comes with %d packet filters", t.Operation, count)
	}
	for ; count > 0 && r.err == nil; count-- {
		b := r.uint8()
		f := TFTFilter{PacketFilter: PacketFilter{ID: b & 0xf}}
		if t.Operation != TFTDeleteFilters {
			// A filter from before Release 7 is for the downlink.
			f.Direction, f.Precedence = max(FilterDirection(b>>4&3), FilterDownlink), r.uint8()
			r.within(int(r.uint8()), func() { f.decode(r) })
		}
		if f.MatchAll {
			r.qosFault(SMSyntacticalErrorInPacketFilter, "packet filter %d: a TFT has no match-all", f.ID)
		}
		t.Filters = append(t.Filters, f)
	}
	if r.more() && first&tftParametersBit == 0 {
		r.fail("there are more packet filters than it counts")
	} else if r.more() {
		t.Parameters = r.all()
	}
}

func (t *TFT) encode(w *writer) {
	if t.Fault != nil {
		w.put(t.Fault.Octets...)
		return
	}
	w.atMost(len(t.Filters), 0xf, "packet filters")
	w.put(w.bits("operation", uint8(t.Operation), 3)<<5 | flag(len(t.Parameters) > 0, tftParametersBit) | byte(len(t.Filters)))
	for _, f := range t.Filters {
		if id := w.bits("packet filter identifier", f.ID, 4); t.Operation == TFTDeleteFilters {
			w.put(id)
		} else {
			w.put(w.bits("direction", uint8(f.Direction), 2)<<4|id, f.Precedence)
			w.withLength(1, func() { f.encode(w) })
		}
	}
	w.put(t.Parameters...)
}

// MappedBearerOperation is what to do with a mapped EPS bearer context (9.11.4.8).
type MappedBearerOperation uint8

// The operations.
const (
	MappedBearerCreate MappedBearerOperation = iota + 1
	MappedBearerDelete
	MappedBearerModify
)

func (o MappedBearerOperation) String() string {
	return nameOf(o, 1, "create new EPS bearer", "delete existing EPS bearer", "modify existing EPS bearer")
}

// MappedEPSBearers is the bearers that a PDU session would have in EPS (9.11.4.8).
type MappedEPSBearers []MappedEPSBearer

// MappedEPSBearer is one operation on one of them. A nil parameter is absent.
type MappedEPSBearer struct {
	EBI        ident.EBI
	Operation  MappedBearerOperation
	ReplaceAll bool // with MappedBearerModify, as in a QoSFlowDescription
	QoS        *EPSQoS
	TFT        *TFT
	Other      []FlowParameter // the extended QoS and the APN-AMBRs
}

const (
	parameterEPSQoS = 1
	parameterTFT    = 3
)

func (l *MappedEPSBearers) decode(r *reader) {
	*l = readList(r, unlimited, func() (b MappedEPSBearer) {
		b.EBI = ident.EBI(r.uint8() >> 4)
		r.within(int(r.uint16()), func() {
			first := r.uint8()
			b.Operation = MappedBearerOperation(first >> 6)
			b.ReplaceAll = b.Operation == MappedBearerModify && first&0x10 != 0
			for range first & 0xf {
				id := r.uint8()
				r.within(int(r.uint8()), func() { b.decodeParameter(r, id) })
			}
		})
		return b
	})
}

func (b *MappedEPSBearer) decodeParameter(r *reader, id uint8) {
	switch id {
	case parameterEPSQoS:
		b.QoS = new(EPSQoS)
		b.QoS.decode(r)
	case parameterTFT:
		b.TFT = new(TFT)
		b.TFT.decode(r)
	default:
		b.Other = append(b.Other, FlowParameter{id, r.all()})
	}
}

func (l *MappedEPSBearers) encode(w *writer) {
	for _, b := range *l {
		w.put(w.bits("EBI", uint8(b.EBI), 4) << 4)
		w.withLength(2, func() { b.encode(w) })
	}
}

func (b *MappedEPSBearer) encode(w *writer) {
	at, count := w.reserve(1)-1, 0
	parameter := func(id uint8, write func(*writer)) {
		count++
		w.put(id)
		w.withLength(1, func() { write(w) })
	}
	if b.QoS != nil {
		parameter(parameterEPSQoS, b.QoS.encode)
	}
	if b.TFT != nil {
		parameter(parameterTFT, b.TFT.encode)
	}
	for _, p := range b.Other {
		parameter(p.ID, func(w *writer) { w.put(p.Contents...) })
	}
	w.atMost(count, 0xf, "parameters")
	w.out[at] = w.bits("operation", uint8(b.Operation), 2)<<6 | flag(b.Operation == MappedBearerCreate || b.ReplaceAll, 0x10) | byte(count)
}

// The containers in which EPS carries what a PDN connection needs to become a PDU session (TS 24.008 10.5.6.3).
const (
	PCOPDUSessionID        PCOID = 0x001a
	PCOSNSSAI              PCOID = 0x001b
	PCOQoSRules            PCOID = 0x001c
	PCOSessionAMBR         PCOID = 0x001d
	PCOQoSFlowDescriptions PCOID = 0x001f

	pcoLongQoSRules            PCOID = 0x0023
	pcoLongQoSFlowDescriptions PCOID = 0x0024
)

// Interworking is what those containers hold. A nil or zero field is absent.
type Interworking struct {
	PSI   ident.PSI
	Slice *SNSSAI
	// PLMN is the network of Slice.
	PLMN  ident.PLMN
	AMBR  *SessionAMBR
	Rules QoSRules
	Flows QoSFlowDescriptions
}

// Interworking reads the containers for 5GS, and passes over those that are malformed. A rule or
// flow description that is comes with its fault.
func (p ExtendedPCO) Interworking() (i Interworking) {
	for _, c := range p {
		r := &reader{rest: c.Contents, place: place{downlink: true}}
		switch c.ID {
		case PCOPDUSessionID:
			i.PSI = ident.PSI(r.uint8())
		case PCOSNSSAI:
			var s SNSSAI
			r.within(max(0, len(r.rest)-len(i.PLMN)), func() { s.decode(r) })
			if plmn := r.plmn(); r.err == nil {
				i.Slice, i.PLMN = &s, plmn
			}
		case PCOSessionAMBR:
			var a SessionAMBR
			if a.decode(r); r.err == nil {
				i.AMBR = &a
			}
		case PCOQoSRules, pcoLongQoSRules:
			var rules QoSRules
			rules.decode(r)
			i.Rules = append(i.Rules, rules...)
		case PCOQoSFlowDescriptions, pcoLongQoSFlowDescriptions:
			var flows QoSFlowDescriptions
			flows.decode(r)
			i.Flows = append(i.Flows, flows...)
		}
	}
	return i
}

// Containers returns the containers for the fields that are set.
func (i Interworking) Containers() (p ExtendedPCO, err error) {
	add := func(present bool, id PCOID, write func(*writer)) {
		if w := (&writer{place: place{downlink: true}}); present && err == nil {
			write(w)
			p, err = append(p, PCOContainer{id, w.out}), w.err
		}
	}
	add(i.PSI != 0, PCOPDUSessionID, func(w *writer) { w.put(byte(i.PSI)) })
	add(i.Slice != nil, PCOSNSSAI, func(w *writer) {
		i.Slice.encode(w)
		w.put(i.PLMN[:]...)
	})
	add(i.AMBR != nil, PCOSessionAMBR, i.AMBR.encode)
	add(i.Rules != nil, PCOQoSRules, i.Rules.encode)
	add(i.Flows != nil, PCOQoSFlowDescriptions, i.Flows.encode)
	return p, err
}
