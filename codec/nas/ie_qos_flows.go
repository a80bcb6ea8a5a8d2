package nas

// FlowOperation is what to do with a QoS flow description (9.11.4.12).
type FlowOperation uint8

// The flow operation codes.
const (
	FlowCreate FlowOperation = iota + 1
	FlowDelete
	FlowModify
)

func (o FlowOperation) String() string {
	return nameOf(o, 1, "create new QoS flow description", "delete existing QoS flow description",
		"modify existing QoS flow description")
}

// QoSFlowDescriptions are operations on the parameters of QoS flows (9.11.4.12). Like QoSRules,
// the IE always decodes.
type QoSFlowDescriptions []QoSFlowDescription

// QoSFlowDescription is one operation on a QoS flow. A nil parameter is absent.
type QoSFlowDescription struct {
	QFI        QFI
	Operation  FlowOperation
	ReplaceAll bool // with FlowModify, the parameters replace all earlier ones instead of extending them

	FiveQI                   *uint8
	GFBRUplink, GFBRDownlink *BitRate
	MFBRUplink, MFBRDownlink *BitRate
	AveragingWindow          *uint16 // milliseconds
	EPSBearerID              *uint8
	Unknown                  []FlowParameter // of later releases; a receiver discards them

	Fault *QoSFault
}

// FlowParameter is a parameter that Release 17 does not define.
type FlowParameter struct {
	ID       uint8
	Contents Octets
}

// The parameter identifiers.
const (
	parameter5QI = iota + 1
	parameterGFBRUplink
	parameterGFBRDownlink
	parameterMFBRUplink
	parameterMFBRDownlink
	parameterAveragingWindow
	parameterEPSBearerID
)

// Fault returns the first fault in l, or nil.
func (l QoSFlowDescriptions) Fault() *QoSFault {
	for _, d := range l {
		if d.Fault != nil {
			return d.Fault
		}
	}
	return nil
}

func (l *QoSFlowDescriptions) decode(r *reader) {
	for len(*l) == 0 || r.more() {
		// Only the lengths of its parameters tell where the next description starts.
		frame := reader{rest: r.rest}
		frame.octets(2)
		for range frame.uint8() & 0x3f {
			frame.uint8()
			frame.lv()
		}
		octets := r.octets(len(r.rest) - len(frame.rest))
		body := reader{rest: octets, place: r.place}
		var d QoSFlowDescription
		d.decode(&body)
		d.Fault = asQoSFault(body.err, octets)
		*l = append(*l, d)
	}
}

func (d *QoSFlowDescription) decode(r *reader) {
	d.QFI, d.Operation = QFI(r.uint8()&0x3f), FlowOperation(r.uint8()>>5)
	b := r.uint8()
	count := b & 0x3f
	d.ReplaceAll = d.Operation == FlowModify && b&0x40 != 0
	switch {
	case d.Operation < FlowCreate || d.Operation > FlowModify:
		r.fail("the operation code is %v", d.Operation)
	case d.Operation == FlowCreate && count == 0, d.Operation == FlowDelete && count > 0:
		r.fail("%q comes with %d parameters", d.Operation, count)
	case r.downlink && d.Operation != FlowDelete && d.QFI == 0:
		r.fail("the flow has QFI 0")
	}
	for range count {
		id := r.uint8()
		r.within(int(r.uint8()), func() { d.decodeParameter(r, id) })
	}
}

// rates lists the bit rates in the order of their identifiers.
func (d *QoSFlowDescription) rates() [4]**BitRate {
	return [...]**BitRate{&d.GFBRUplink, &d.GFBRDownlink, &d.MFBRUplink, &d.MFBRDownlink}
}

func (d *QoSFlowDescription) decodeParameter(r *reader, id uint8) {
	switch id {
	case parameter5QI:
		d.FiveQI = new(r.uint8())
	case parameterGFBRUplink, parameterGFBRDownlink, parameterMFBRUplink, parameterMFBRDownlink:
		*d.rates()[id-parameterGFBRUplink] = new(r.bitRate())
	case parameterAveragingWindow:
		d.AveragingWindow = new(r.uint16())
	case parameterEPSBearerID:
		d.EPSBearerID = new(r.uint8() >> 4)
	default:
		d.Unknown = append(d.Unknown, FlowParameter{id, r.all()})
	}
}

func (l *QoSFlowDescriptions) encode(w *writer) {
	for _, d := range *l {
		if d.Fault != nil {
			w.put(d.Fault.Octets...)
		} else {
			d.encode(w)
		}
	}
}

func (d *QoSFlowDescription) encode(w *writer) {
	w.put(w.bits("QFI", uint8(d.QFI), 6), w.bits("operation", uint8(d.Operation), 3)<<5, 0)
	countAt, count := len(w.out)-1, 0
	parameter := func(id uint8, contents ...byte) {
		count++
		w.put(id)
		w.lv(contents)
	}
	if d.FiveQI != nil {
		parameter(parameter5QI, *d.FiveQI)
	}
	for i, rate := range d.rates() {
		if b := *rate; b != nil {
			parameter(parameterGFBRUplink+uint8(i), b.Unit, byte(b.Value>>8), byte(b.Value))
		}
	}
	if ms := d.AveragingWindow; ms != nil {
		parameter(parameterAveragingWindow, byte(*ms>>8), byte(*ms))
	}
	if d.EPSBearerID != nil {
		parameter(parameterEPSBearerID, w.bits("EPS bearer identity", *d.EPSBearerID, 4)<<4)
	}
	for _, p := range d.Unknown {
		parameter(p.ID, p.Contents...)
	}
	w.atMost(count, 0x3f, "parameters")
	w.out[countAt] = flag(d.Operation == FlowCreate || d.ReplaceAll, 0x40) | byte(count)
}
