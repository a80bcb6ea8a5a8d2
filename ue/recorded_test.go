package ue_test

import (
	"bytes"
	"encoding/binary"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
)

// readRecording reads back a pcap that ueemu wrote.
func readRecording(t *testing.T, name string) (pdus []trace.PDU) {
	file, err := os.ReadFile("testdata/" + name + ".pcapng")
	if err != nil {
		t.Fatal(err)
	}
	reader, err := pcapgo.NewNgReader(bytes.NewReader(file), pcapgo.DefaultNgReaderOptions)
	if err != nil {
		t.Fatal(err)
	}
	for {
		data, _, err := reader.ReadPacketData()
		if err != nil {
			return pdus
		}
		var p trace.PDU
		for tag := -1; tag != 0; {
			size := int(binary.BigEndian.Uint16(data[2:]))
			switch tag = int(binary.BigEndian.Uint16(data)); tag {
			case 12:
				p.Protocol = trace.Protocol(bytes.TrimRight(data[4:4+size], "\x00"))
			case 20:
				p.Uplink = data[7] == 2
			}
			data = data[4+size:]
		}
		p.Data = data
		pdus = append(pdus, p)
	}
}

// tape is a link that sends nothing anywhere. The test plays the network's side into it.
type tape struct{ link.Upper }

func (l *tape) Start(up link.Upper)              { l.Upper = up }
func (*tape) SendPackets(batch []*packet.Buffer) { packet.ReleaseAll(batch) }
func (*tape) Traits() link.Traits                { return link.Traits{} }
func (*tape) Close()                             {}

func (l *tape) Send(r link.Request) {
	if _, stop := r.(link.StopReq); stop {
		l.Indicate(link.StopCnf{})
	}
}

func channelOf(p trace.Protocol) (c link.Channel) {
	for rrcmsg.Protocol(c) != p {
		c++
	}
	return c
}

func nameOf(p trace.PDU) string {
	if p.Protocol == trace.NAS {
		return string(p.Data[:3]) // the header, with the message type
	}
	msg := rrcmsg.New(channelOf(p.Protocol))
	_ = uper.Unmarshal(p.Data, msg)
	return uper.MessageName(msg)
}

// The recordings are pcaps from scripts/interop, with Open5GS 2.7.7 behind UERANSIM's gNB. The UE must
// verify and decipher what that core sent, and where it has the same to say, protect it as that core accepted.
func TestRecordedRunsAgainstOpen5GS(t *testing.T) {
	offering := func(nea security.NEA, nia security.NIA) func(*config.UE) {
		return func(u *config.UE) { u.Ciphering, u.Integrity = []security.NEA{nea}, []security.NIA{nia} }
	}
	onlyNEA2 := func(u *config.UE) { u.Ciphering = []security.NEA{security.NEA2} }
	for name, c := range map[string]struct {
		imsi       string
		plainStart bool
		edit       func(*config.UE)
		sessions   int
	}{
		"gnb-3.3.0-nea1-nia1": {"001010000000011", true, offering(security.NEA1, security.NIA1), 1},
		"gnb-3.3.0-nea3-nia3": {"001010000000035", true, offering(security.NEA3, security.NIA3), 1},
		"gnb-3.3.0-resync":    {"001010000000040", true, func(u *config.UE) { u.USIM.SQN = 1000000000 }, 1},
		"gnb-3.3.0-paging":    {"001010000000048", true, onlyNEA2, 3},
		"gnb-3.2.6-paging":    {"001010000000001", false, onlyNEA2, 1},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nil)
			r.must(r.config.Apply(config.Overrides{IMSI: &c.imsi, UAC: new("off")}))
			r.config.UE.SMS.NoNAS = true // as in the recorded runs
			c.edit(&r.config.UE)
			network := r.onTape()
			network.Indicate(link.MeasureInd{RSRP: -1, PlainStart: c.plainStart})

			recorded, identical := readRecording(t, name), 0
			for i, want := range recorded {
				if !want.Uplink && want.Protocol != trace.NAS {
					network.Indicate(link.DataInd{Channel: channelOf(want.Protocol), PDU: want.Data})
				}
				next := func() int {
					return slices.IndexFunc(r.pdus, func(p trace.PDU) bool { return p.Uplink == want.Uplink && p.Protocol == want.Protocol })
				}
				// Where the UE has nothing to say, the recorded run sent a ping or was stopped.
				if !r.clock.RunUntil(100*time.Millisecond, func() bool { return next() >= 0 }) {
					if r.ue.Status().Connected {
						r.ue.AT().Open(func([]byte) {}).Input([]byte("AT+CFUN=0\r"))
					} else {
						r.pings(1, gateway, 0)
					}
					r.await("the next message of the recording", time.Second, func() bool { return next() >= 0 })
				}
				got := r.pdus[next()]
				r.pdus = slices.Delete(r.pdus, next(), next()+1)
				if nameOf(got) != nameOf(want) || !want.Uplink && !bytes.Equal(got.Data, want.Data) {
					t.Fatalf("message %d is %x, recorded as %x", i, got.Data, want.Data)
				}
				if want.Uplink && bytes.Equal(got.Data, want.Data) && nameOf(got) == "ulInformationTransfer" {
					identical++
				}
			}
			// At least the authentication response, the registration complete and the de-registration.
			if identical < 3 || r.ue.Drops(trace.MM) > 0 {
				t.Errorf("%d uplink messages are as recorded, and %d downlink ones were dropped", identical, r.ue.Drops(trace.MM))
			}
			expect(t, "the number of sessions", len(events[trace.SessionUp](r)), c.sessions)
		})
	}
}
