package gsm

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// t3126 is how long the mobile waits after its last channel request, at the most that the spec allows.
const t3126 = 5 * time.Second

var (
	errNoAnswer = failure(modem.Timeout, "the cell did not answer the channel requests")
	errRefused  = failure(modem.Barred, "the cell has no channel free, and told the UE to wait (T3122)")
)

// access is the state of the immediate assignment procedure (TS 44.018 3.3.1).
type access struct {
	// cause is the leading bits of each channel request, and randomBits how many follow.
	cause      gsml3.ChannelRequest
	randomBits int
	// first goes in the SABM.
	first    gsml3.Message
	requests []gsml3.RequestReference
	// burst runs until the frame burstAt, and after the last request as T3126.
	burst   *loop.Timer
	burstAt uint32

	t3122            *loop.Timer
	emergencyRefused bool
}

// connect starts random access. The causes are TS 44.018 tables 9.1.8.1 and 2, for a mobile without half rate.
func (m *Mobile) connect(p permit, needed gsml3.ChannelNeeded, first gsml3.Message) {
	switch newCauses := m.cell.si.Selection.NewCauses; {
	case p.purpose == forEmergency:
		m.cause, m.randomBits = 0b101, 5
	case p.purpose == forPaging && needed == gsml3.NeedSDCCH, p.purpose == forDetach && newCauses:
		m.cause, m.randomBits = 0b0001, 4
	case p.purpose == forPaging:
		m.cause, m.randomBits = 0b100, 5
	case p.purpose == forUpdate && newCauses:
		m.cause, m.randomBits = 0b0000, 4
	case p.purpose == forUpdate:
		m.cause, m.randomBits = 0b000, 5
	default:
		m.cause, m.randomBits = 0b111, 5
	}
	m.purpose, m.first, m.requests = p.purpose, first, nil
	m.enterRR(requesting)
	spread, _ := m.spacing()
	m.awaitSlot(m.config.Random.IntN(max(spread, 8)))
}

// spacing is T and S of TS 44.018 table 3.3.1.1.2.1, in RACH slots. S is that of a combined CCCH,
// as only the slots of one are used.
func (m *Mobile) spacing() (spread, least int) {
	i := m.cell.si.RACH.TxInteger
	return [16]int{3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 20, 25, 32, 50}[i], [5]int{41, 52, 58, 86, 115}[i%5]
}

func (m *Mobile) awaitSlot(skip int) {
	var wait time.Duration
	m.burstAt, wait = m.cell.timing.Next(m.config.Loop.Now(), um.RACHSlots, skip)
	m.burst.Start(wait)
}

func (m *Mobile) sendBurst() {
	most := 1 + [4]int{1, 2, 4, 7}[m.cell.si.RACH.MaxRetrans]
	if len(m.requests) >= most {
		m.leaveChannel(errNoAnswer)
		return
	}
	request := m.cause<<m.randomBits | gsml3.ChannelRequest(m.config.Random.IntN(1<<m.randomBits))
	m.requests = append(m.requests, request.Reference(m.burstAt))
	f := um.Frame{ARFCN: m.cell.arfcn, Uplink: true, Kind: um.RACH, Number: m.burstAt, Data: []byte{byte(request)}}
	um.Capture(m.config.Trace, f)
	m.config.Trace.Emit(trace.Message{Layer: trace.RR, Uplink: true, Message: "CHANNEL REQUEST"})
	m.config.Radio.Send(f)
	if spread, least := m.spacing(); len(m.requests) < most {
		m.awaitSlot(least + m.config.Random.IntN(spread))
	} else {
		m.burst.Start(t3126)
	}
}

// requested reports whether a reference is to one of the last three requests.
func (m *Mobile) requested(r gsml3.RequestReference) bool {
	return m.rr == requesting && slices.Contains(m.requests[max(0, len(m.requests)-3):], r)
}

// onCommonControl takes a block of the CCCH. Only those that are for this mobile are recorded.
func (m *Mobile) onCommonControl(f um.Frame) {
	msg, _ := gsml3.DecodeBlock(f.Data) // a cell fills idle blocks with all kinds of things
	record := func() {
		um.Capture(m.config.Trace, f)
		m.config.Trace.Emit(trace.Message{Layer: trace.RR, Message: gsml3.Name(msg)})
	}
	var grants []gsml3.Grant
	switch msg := msg.(type) {
	case gsml3.Paging:
		for _, page := range msg.Pages() {
			if m.rr == idle && m.answersTo(page.Identity) {
				record()
				m.answerPaging(page)
			}
		}
	case *gsml3.ImmediateAssignment:
		if !msg.Packet {
			grants = []gsml3.Grant{msg.Grant}
		}
	case *gsml3.ImmediateAssignmentExtended:
		grants = msg.Grants[:]
	case *gsml3.ImmediateAssignmentReject:
		for _, r := range msg.Refusals {
			if m.requested(r.Reference) {
				record()
				m.t3122.Start(time.Duration(max(r.Wait, 1)) * time.Second)
				m.emergencyRefused = m.purpose == forEmergency
				m.leaveChannel(errRefused)
			}
		}
	}
	for _, g := range grants {
		if !m.requested(g.Reference) {
			continue
		}
		if record(); um.Supported(g.Channel) {
			m.burst.Stop()
			m.seize(g.Channel)
		} else {
			m.leaveChannel(failure(modem.NoService, "the cell assigned a channel that hops or is not full rate, which the UE cannot use"))
		}
	}
}
