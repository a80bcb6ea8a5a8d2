package radio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, url string) Device {
	o, err := ParseURL(url + "rate=11.52e6&arfcn=368500")
	check(t, err)
	d, err := o.Open()
	check(t, err)
	t.Cleanup(func() { check(t, d.Close()) })
	return d
}

func TestBadURLsSayWhy(t *testing.T) {
	const zmq, tuning = "zmq://?rx=tcp://127.0.0.1:2000&tx=tcp://*:2001", "&rate=11520000&arfcn=368500"
	for url, want := range map[string]string{
		"zmq://?rx=tcp://127.0.0.1:2000":            "needs tx, as in tx=tcp://127.0.0.1:2001; in a shell, put the URL in quotes",
		"zmq://?rx=ipc://a&tx=tcp://b:1" + tuning:   `rx is "ipc://a"`,
		zmq + "&rate=11.52&arfcn=368500":            "want a whole number from 3840000",
		zmq + "&srate=11520000&arfcn=368500":        `no parameter "srate"`,
		zmq + tuning + "&scs=20":                    "want 15 or 30",
		zmq + tuning + "&rate=1":                    `"rate" twice`,
		"file://cell.dat?rate=11520000&arfcn=36850": "format=cf32 or format=ci16",
		"file://?format=ci16" + tuning:              "needs a path",
		"rfsim://gnb:0?" + tuning:                   `"gnb:0" is no address`,
		"rfsim://gnb?record=a.txt" + tuning:         "ends in .ci16",
		"soapy://?device=uhd" + tuning:              "as in device=type=b200",
		"soapy://?tx_gain=NaN" + tuning:             "want a number of dB",
		"udp://127.0.0.1":                           "carries no samples",
	} {
		if _, err := ParseURL(url); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", url, err, want)
		}
	}
}

func FuzzParseURL(f *testing.F) {
	f.Add("zmq://?rx=tcp://[::1]:2000&tx=tcp://*:2001&rate=23.04e6&arfcn=632628&band=78&scs=30&ssb=632256")
	f.Add("soapy://[::1]:1?device=driver=uhd,serial=1&tx_gain=3.5&lead_us=900&rate=23.04e6&arfcn=632628")
	f.Add("file:///a%20b.cf32?rate=11520000&arfcn=368500")
	f.Fuzz(func(t *testing.T, url string) {
		if o, err := ParseURL(url); err == nil && (o.Rate <= 0 || o.ARFCN <= 0 || o.open == nil) {
			t.Errorf("%q gives %+v", url, o)
		}
	})
}

func TestFilesPlayToTheirLastWholeSample(t *testing.T) {
	for name, content := range map[string]string{
		"a b.ci16": "\x00\x40\x00\x80" + "\x01",
		"a.cf32":   "\x00\x00\x00\x3f\x00\x00\x80\xbf" + "\x01\x02\x03\x04",
	} {
		path := filepath.Join(t.TempDir(), name)
		check(t, os.WriteFile(path, []byte(content), 0o600))
		d, samples := open(t, "file://"+path+"?"), make([]complex64, 4)
		if n, err := d.Receive(samples); n != 1 || err != nil || samples[0] != 0.5-1i {
			t.Errorf("%s: %v, %v", name, samples[:n], err)
		}
		if _, err := d.Receive(samples); !errors.Is(err, ErrEnded) || !strings.Contains(err.Error(), "in the middle of sample 2") {
			t.Errorf("%s ends with %v", name, err)
		}
	}
}

// gnb is the other end of a zmq device, written out octet by octet.
type gnb struct {
	*testing.T
	down, up net.Conn
}

const (
	greeting = "\xff\x00\x00\x00\x00\x00\x00\x00\x01\x7f\x03\x01NULL\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00" +
		"\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
	ready = "\x04\x19\x05READY\x0bSocket-Type\x00\x00\x00\x03"
	ask   = "\x01\x00\x00\x01\x00"
)

func (g gnb) say(to net.Conn, text string) {
	_, err := io.WriteString(to, text)
	check(g.T, err)
}

func (g gnb) expect(from net.Conn, want string) {
	g.Helper()
	got := make([]byte, len(want))
	_, err := io.ReadFull(from, got)
	if check(g.T, err); string(got) != want {
		g.Fatalf("got %q, want %q", got, want)
	}
}

func wire(samples ...complex64) (text string) {
	for _, v := range samples {
		text += string(binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint32(nil, math.Float32bits(real(v))), math.Float32bits(imag(v))))
	}
	return text
}

func listen(t *testing.T) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = l.Close() })
	return l
}

func openZMQTo(t *testing.T, l net.Listener) (d Device, tx string) {
	d, err := openZMQ(l.Addr().String(), "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { check(t, d.Close()) })
	return d, d.(*zmq).listener.Addr().String()
}

// receive reads two samples at most in the background, through any stall.
func receive(d Device) func() ([]complex64, error) {
	samples, n, done := make([]complex64, 2), 0, make(chan error)
	go func() {
		err := ErrStalled
		for errors.Is(err, ErrStalled) {
			n, err = d.Receive(samples)
		}
		done <- err
	}()
	return func() ([]complex64, error) {
		err := <-done
		return samples[:n], err
	}
}

func TestZMQKeepsBothDirectionsInStepAcrossARestart(t *testing.T) {
	l := listen(t)
	d, tx := openZMQTo(t, l)
	for _, start := range []int64{0, 4} {
		g, wait := gnb{T: t}, receive(d)
		var err error
		g.down, err = l.Accept()
		check(t, err)
		g.say(g.down, greeting+ready+"REP")
		_, err = io.CopyN(io.Discard, g.down, int64(len(greeting)))
		check(t, err)
		g.expect(g.down, ready+"REQ"+ask)
		g.say(g.down, "\x01\x00\x00\x18"+wire(1, 2i, 3))
		first, _ := wait()
		if second, _ := receive(d)(); !slices.Equal(append(first, second...), []complex64{1, 2i, 3}) {
			t.Fatalf("received %v and %v", first, second)
		}

		d.Transmit(start+1, []complex64{5, 6})
		d.Transmit(start+2, []complex64{7, 8}) // of which the first is too late
		d.Transmit(start+5, nil)
		wait = receive(d)
		g.up, err = net.Dial("tcp", tx)
		check(t, err)
		g.say(g.up, greeting+ready+"REQ"+ask)
		_, err = io.CopyN(io.Discard, g.up, int64(len(greeting)))
		check(t, err)
		g.expect(g.up, ready+"REP\x01\x00\x02\x00\x00\x00\x00\x00\x00\x00\x28"+wire(0, 5, 6, 8, 0))
		g.expect(g.down, ask)
		g.say(g.down, "\x01\x00\x02\x00\x00\x00\x00\x00\x00\x00\x08"+wire(9))
		if got, _ := wait(); !slices.Equal(got, []complex64{9}) {
			t.Fatalf("received %v", got)
		}

		check(t, errors.Join(g.down.Close(), g.up.Close()))
		if _, err := receive(d)(); !errors.Is(err, ErrBroken) {
			t.Fatalf("after the gNB has gone: %v", err)
		}
	}
}

func TestZMQSaysWhatIsWrongWithTheOtherEnd(t *testing.T) {
	for reply, want := range map[string]string{
		strings.Repeat("HTTP/1.1 400 ", 6):                          "does not speak ZeroMQ",
		greeting + ready + "REP":                                    "has not connected to tcp://127.0.0.1",
		greeting + "\x00\x03abc":                                    "3 octets is not samples",
		greeting + "\x03\xff\xff\xff\xff\xff\xff\xff\xff":           "in place of a small one",
		greeting + "\x02\x7f\xff\xff\xff\xff\xff\xff\xf8" + wire(1): "",
	} {
		l := listen(t)
		d, _ := openZMQTo(t, l)
		conns := make(chan net.Conn, 1)
		go func() {
			conn, _ := l.Accept()
			_, _ = io.WriteString(conn, reply)
			conns <- conn
		}()
		if _, err := d.Receive(make([]complex64, 1)); (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		check(t, (<-conns).Close())
	}

	l := listen(t)
	d, tx := openZMQTo(t, l)
	check(t, l.Close())
	if _, err := d.Receive(make([]complex64, 1)); !errors.Is(err, ErrStalled) || !strings.Contains(err.Error(), "check that the gNB runs") {
		t.Errorf("with nobody there: %v", err)
	}
	if _, err := openZMQ(l.Addr().String(), tx); err == nil || !strings.Contains(err.Error(), "tx must be a free address") {
		t.Errorf("with tx taken: %v", err)
	}
}

// No samples have come, so the UE has had none to send, and must still know what became of its own port.
func TestZMQTellsAGNBThatIsUsedUpFromOneThatIsSlow(t *testing.T) {
	for asks, want := range map[string]string{"": "restart the gNB", ask: "has stopped sending"} {
		l := listen(t)
		d, tx := openZMQTo(t, l)
		g, failure := gnb{T: t}, make(chan error)
		var err error
		g.up, err = net.Dial("tcp", tx)
		check(t, err)
		t.Cleanup(func() { _ = g.up.Close() })
		g.say(g.up, greeting+ready+"REQ"+asks)
		go func() {
			_, err := d.Receive(make([]complex64, 1))
			failure <- err
		}()
		g.down, err = l.Accept()
		check(t, err)
		t.Cleanup(func() { _ = g.down.Close() })
		g.say(g.down, greeting+ready+"REP")
		if err := <-failure; !errors.Is(err, ErrStalled) || !strings.Contains(err.Error(), want) {
			t.Fatalf("got %v, want %q", err, want)
		}
		if asks == "" {
			continue
		}

		// The request that was read for the diagnosis is still answered.
		d.Transmit(0, []complex64{5})
		g.say(g.down, "\x01\x00\x00\x08"+wire(1))
		_, err = receive(d)()
		check(t, err)
		check(t, g.up.SetReadDeadline(time.Now().Add(time.Minute)))
		_, err = io.CopyN(io.Discard, g.up, int64(len(greeting)))
		check(t, err)
		g.expect(g.up, ready+"REP\x01\x00\x02\x00\x00\x00\x00\x00\x00\x00\x08"+wire(5))
	}
}
