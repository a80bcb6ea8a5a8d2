package media

import (
	"bytes"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
)

const linkDelay = 10 * time.Millisecond

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func builtinFile(name string) []byte { return must(builtinFiles.ReadFile("builtin/" + name)) }

func clipOf(name string) *Clip { return must(ParseClip(name, builtinFile(name))) }

// recording is a recorder with its file in memory.
func recording(name string) (*Recorder, *bytes.Buffer) {
	var file bytes.Buffer
	return must(NewRecorder(name, &file)), &file
}

func tempFile(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := t.TempDir() + "/" + name
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

type datagram struct {
	at       time.Time
	from, to uint16
	data     []byte
}

// call is two sessions and the link between them, in virtual time.
type call struct {
	*loop.Virtual
	a, b *Session
	sent []datagram // by a
	// delays, if set, says when copies of a's nth RTP packet arrive.
	delays func(n int) []time.Duration
}

func newCall(a, b Config) *call {
	c := &call{Virtual: loop.NewVirtual()}
	l, n := loop.New(c.Virtual), 0
	if !a.Addr.IsValid() {
		a.Addr, b.Addr = netip.MustParseAddr("127.0.0.1"), netip.MustParseAddr("127.0.0.1")
	}
	a.AudioPort, a.VideoPort, b.AudioPort, b.VideoPort = 4000, 4002, 5000, 5002
	a.Send = func(port uint16, to netip.AddrPort, packet []byte) {
		d := datagram{c.Now(), port, to.Port(), bytes.Clone(packet)}
		c.sent = append(c.sent, d)
		delays := []time.Duration{linkDelay}
		if c.delays != nil && port%2 == 0 {
			delays = c.delays(n)
			n++
		}
		for _, delay := range delays {
			l.After(delay, func() { c.b.Receive(d.to, d.data) })
		}
	}
	b.Send = func(_ uint16, to netip.AddrPort, packet []byte) {
		packet = bytes.Clone(packet)
		l.After(linkDelay, func() { c.a.Receive(to.Port(), packet) })
	}
	c.a, c.b = must(New(l, entropy.Seeded(1), a)), must(New(l, entropy.Seeded(2), b))
	return c
}

// exchange has from offer to to, with the edits made on the way.
func exchange(t testing.TB, from, to *Session, edits ...string) (offer, answer string) {
	t.Helper()
	edit := strings.NewReplacer(edits...).Replace
	offer = edit(string(from.Offer()))
	body, err := to.Answer([]byte(offer))
	if err == nil {
		err = from.Accept([]byte(edit(string(body))))
	}
	if err != nil {
		t.Fatal(err)
	}
	return offer, string(body)
}

func (c *call) connect(t testing.TB, video bool, edits ...string) {
	t.Helper()
	c.a.SetVideo(video)
	c.b.SetVideo(video)
	exchange(t, c.a, c.b, edits...)
	c.a.Start()
	c.b.Start()
}

func (c *call) hangUp() {
	c.a.Close()
	c.Run(time.Second)
	c.b.Close()
}

// octetAligned is the edit that takes the bandwidth-efficient types out of an offer.
var octetAligned = []string{"rtpmap:97 AMR", "rtpmap:97 X", "rtpmap:99 AMR", "rtpmap:99 X"}

func contains(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if absent, ok := strings.CutPrefix(want, "!"); strings.Contains(text, absent) == ok {
			t.Errorf("want %q in:\n%s", want, text)
		}
	}
}
