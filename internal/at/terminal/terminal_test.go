package terminal_test

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"
	"go.uber.org/goleak"

	"github.com/ueemu/ueemu/internal/at/internal/fake"
	"github.com/ueemu/ueemu/internal/at/port"
	"github.com/ueemu/ueemu/internal/at/terminal"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func start(t *testing.T, kind port.Kind) (*port.Server, *fake.Modem) {
	a := port.Address{Kind: kind, Target: filepath.Join(t.TempDir(), "at")}
	if kind == port.TCP {
		a.Target = "127.0.0.1:0"
	}
	m := fake.New(loop.Wall{}, must(usim.New(usim.Profile{})), fake.Identity)
	t.Cleanup(m.Close)
	s := must(port.Listen(a, m.Layer))
	t.Cleanup(func() { s.Close() })
	return s, m
}

func await(t *testing.T, screen io.Reader, text string) {
	t.Helper()
	for got, b := "", []byte{0}; !strings.HasSuffix(got, text); got += string(b) {
		if _, err := screen.Read(b); err != nil {
			t.Fatalf("got %q and %v, want %q", got, err, text)
		}
	}
}

func TestRun(t *testing.T) {
	for _, kind := range []port.Kind{port.Unix, port.TCP, port.PTY} {
		s, _ := start(t, kind)
		for _, c := range []struct {
			commands  []string
			want, why string
		}{
			{[]string{"+cimi", " at+CGMI;+CSQ", "A/"}, "001010000000001\nOK\n" + strings.Repeat("Maker\n+CSQ: 16,99\nOK\n", 2), ""},
			{[]string{"Z", "+CGMI", "V0", "+CGMM"}, "OK\nMaker\nOK\n0\nModel 5\n0\n", ""},
			{[]string{"+CGPADDR=9", "+CGMI"}, "+CME ERROR: invalid index\n", "context 9 is not defined"},
			{[]string{"+NONE"}, "ERROR\n", "+NONE is not a command"},
			{[]string{"E1", strings.Repeat("E", 9000)}, "OK\nERROR\n", "longer than 4096"},
			{[]string{"+CGMI", "e0 q1"}, "", "would hide the results"},
			{[]string{"AT\rAT"}, "", "control character"},
			{[]string{`+CGDCONT=2,"IP","q1"`}, "OK\n", ""},
		} {
			var out strings.Builder
			err := terminal.Run(t.Context(), s.Address(), c.commands, &out)
			if out.String() != c.want || (err == nil) != (c.why == "") || err != nil && !strings.Contains(err.Error(), c.why) {
				t.Errorf("%s %.40q: got %.200q, %v; want %q, %q", kind, c.commands, &out, err, c.want, c.why)
			}
		}
	}
}

func TestRunAfterAnUntidyUserOfThePTY(t *testing.T) {
	s, _ := start(t, port.PTY)
	last := must(port.Dial(t.Context(), s.Address()))
	must(io.WriteString(last, "ATI\rATV0Q1S3=33\rAT+CFUN=0"))
	last.Close()
	var out strings.Builder
	if err := terminal.Run(t.Context(), s.Address(), []string{"+CFUN?"}, &out); err != nil || out.String() != "+CFUN: 1\nOK\n" {
		t.Errorf("got %q, %v", &out, err)
	}
}

func TestRunStopsWithItsContext(t *testing.T) {
	s, m := start(t, port.Unix)
	m.Change(func(*modem.Status) { m.Delay = time.Hour })
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if err := terminal.Run(ctx, s.Address(), []string{"+COPS=?"}, io.Discard); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestPromptRunsAScript(t *testing.T) {
	s, _ := start(t, port.Unix)
	var out strings.Builder
	err := terminal.Prompt(t.Context(), s.Address(), strings.NewReader("+NONE\r\n\n+CFUN=4\nAT+CFUN?"), &out)
	if failure, ok := errors.AsType[*terminal.CommandError](err); !ok || failure.Result != "ERROR" || out.String() != "ERROR\nOK\n+CFUN: 4\nOK\n" {
		t.Errorf("got %q, %v", &out, err)
	}
}

func TestPromptShowsUnsolicitedResultsUntilTheModemGoes(t *testing.T) {
	s, m := start(t, port.Unix)
	in, keys := io.Pipe()
	defer keys.Close()
	screen, out := io.Pipe()
	ended := make(chan error)
	go func() { ended <- terminal.Prompt(t.Context(), s.Address(), in, out) }()
	must(io.WriteString(keys, "+CSCON=1\n"))
	await(t, screen, "OK\n")
	m.Change(func(s *modem.Status) { s.Connected = true })
	await(t, screen, "+CSCON: 1\n")
	s.Close()
	if err := <-ended; err == nil || !strings.Contains(err.Error(), "closed the connection") {
		t.Errorf("got %v", err)
	}
}

func TestPromptOnATerminal(t *testing.T) {
	s, m := start(t, port.Unix)
	m.Change(func(*modem.Status) { m.Delay = time.Hour })
	user, tty, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer user.Close()
	defer tty.Close()
	ended := make(chan error)
	go func() { ended <- terminal.Prompt(t.Context(), s.Address(), tty, tty) }()
	await(t, user, "at> ")
	const up, ctrlC = "\x1b[A", "\x03"
	for _, step := range [][2]string{{"+CGMI\r", "Maker"}, {up + "\x7fM\r", "Model 5"}, {"+NONE\r", "(+NONE is not"}, {"+COPS=?\r", "=?\r\n"}} {
		must(io.WriteString(user, step[0]))
		await(t, user, step[1])
	}
	must(io.WriteString(user, ctrlC))
	if err := <-ended; err != nil {
		t.Error(err)
	}
}

func TestMessages(t *testing.T) {
	for _, kind := range []port.Kind{port.Unix, port.PTY} {
		s, m := start(t, kind)
		for _, c := range []struct {
			commands  []string
			want, why string
		}{
			{[]string{"E1", `+CMGW="600"`, "OK\nERROR ü", `+CMGL="ALL"`}, "OK\n+CMGW: 1\nOK\n+CMGL: 1,\"STO UNSENT\",\"600\"\n\\4FK\\0AERROR ü\nOK\n", ""},
			{[]string{`+CMGS="600"`, "Dear\x1a", "+CMGS=?"}, "+CMGS: 1\nOK\nOK\n", ""},
			{[]string{`+CMGS="600"`}, "", "the message is missing"},
			{[]string{`+CMGS="600"`, "a\x1aATD112;"}, "", "control character"},
			{[]string{`+CMGS="six"`, "Dear"}, "ERROR\n", "must be a number"},
		} {
			var out strings.Builder
			err := terminal.Run(t.Context(), s.Address(), c.commands, &out)
			if out.String() != c.want || (err == nil) != (c.why == "") || err != nil && !strings.Contains(err.Error(), c.why) {
				t.Errorf("%s %q: got %q, %v; want %q, %q", kind, c.commands, &out, err, c.want, c.why)
			}
		}
		var out strings.Builder
		err := terminal.Prompt(t.Context(), s.Address(), strings.NewReader("+CMGS=\"six\"\nD112;\n+CMGS=\"600\"\n\n+CMGS=\"600\"\nhi\n"), &out)
		if out.String() != "ERROR\n+CMGS: 2\nOK\n" || err == nil {
			t.Errorf("%s: got %q, %v", kind, &out, err)
		}
		m.Change(func(*modem.Status) {
			if len(m.Calls) != 2 {
				t.Errorf("the modem was asked %q", m.Calls)
			}
		})
	}
}

// TestTheEndOfACall plays a modem on which another call ends just as each command is sent.
func TestTheEndOfACall(t *testing.T) {
	a := port.Address{Kind: port.Unix, Target: filepath.Join(t.TempDir(), "at")}
	listener := must(net.Listen("unix", a.Target))
	defer listener.Close()
	var serving sync.WaitGroup
	defer serving.Wait()
	serving.Go(func() {
		conn := must(listener.Accept())
		defer conn.Close()
		commands := bufio.NewReader(conn)
		for _, answer := range []string{"+CMEE: 2\nOK", "BUSY\nOK", "NO CARRIER\nOK", "+CEER: \"old\"\nOK", "NO CARRIER", "+CEER: \"barred\"\nOK"} {
			if _, err := commands.ReadString('\r'); err == nil {
				_, _ = io.WriteString(conn, answer+"\n")
			}
		}
	})
	var out strings.Builder
	err := terminal.Run(t.Context(), a, []string{"+CLCC", "D600;", "D601;"}, &out)
	if out.String() != "BUSY\nOK\nNO CARRIER\nOK\nNO CARRIER\n" || err == nil || err.Error() != "barred" {
		t.Errorf("got %q, %v", &out, err)
	}
}
