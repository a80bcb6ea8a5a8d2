package port

import (
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/internal/at/internal/fake"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	ok = "\r\nOK\r\n"
	// hung only bounds a test that would otherwise never end.
	hung = time.Minute
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fresh(t *testing.T, kind Kind) Address {
	if kind == TCP {
		return Address{Kind: TCP, Target: "127.0.0.1:0"}
	}
	return Address{Kind: kind, Target: filepath.Join(t.TempDir(), "at")}
}

func start(t *testing.T, a Address) (*Server, *fake.Modem) {
	t.Helper()
	m := fake.New(loop.Wall{}, must(usim.New(usim.Profile{})), fake.Identity)
	t.Cleanup(m.Close)
	s, err := Listen(a, m.Layer)
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s, m
}

func dial(t *testing.T, s *Server) io.ReadWriteCloser {
	t.Helper()
	c, err := Dial(t.Context(), s.Address())
	check(t, err)
	t.Cleanup(func() { c.Close() })
	check(t, c.(interface{ SetDeadline(time.Time) error }).SetDeadline(time.Now().Add(hung)))
	return c
}

func exchange(t *testing.T, c io.ReadWriter, in, want string) {
	t.Helper()
	written := make(chan struct{})
	go func() {
		defer close(written)
		_, _ = io.WriteString(c, in)
	}()
	got := make([]byte, len(want))
	n, err := io.ReadFull(c, got)
	if string(got) != want {
		t.Fatalf("got %.200q (%d octets, %v), want %.200q", got[:n], n, err, want)
	}
	<-written
}

func wantRefusal(t *testing.T, a Address, why string) {
	t.Helper()
	if _, err := Listen(a, nil); err == nil || !strings.Contains(err.Error(), why) || !strings.Contains(err.Error(), "--at") {
		t.Fatalf("got %v, want %q and a remedy", err, why)
	}
	if _, err := os.Lstat(a.Target); err != nil && a.Kind != TCP {
		t.Fatal(err)
	}
}

func eachKind(t *testing.T, test func(*testing.T, Address), kinds ...Kind) {
	for _, kind := range kinds {
		t.Run(string(kind), func(t *testing.T) { test(t, fresh(t, kind)) })
	}
}

func TestParseAddress(t *testing.T) {
	for in, want := range map[string]string{
		"unix:/a/b": "unix:/a/b", "unix:///a": "unix:/a", "pty:modem": "pty:modem", "tcp://:5000": "tcp://127.0.0.1:5000",
		"tcp://5000": "tcp://127.0.0.1:5000", "tcp://[::1]:1": "tcp://[::1]:1", "tcp://0.0.0.0:1": "tcp://0.0.0.0:1",
		"": "", "/a/b": "", "udp://:1": "", "unix:": "", "pty:": "", "unix:@a": "", "tcp://host": "", "tcp://:65536": "",
		"unix:" + strings.Repeat("a", 108): "",
	} {
		if a, err := ParseAddress(in); (err != nil) != (want == "") || err == nil && a.String() != want {
			t.Errorf("%q gives %v, %v; want %q", in, a, err, want)
		}
	}
}

func TestPrivateDirectory(t *testing.T) {
	uid, tmp, missing := os.Geteuid(), t.TempDir(), filepath.Join(t.TempDir(), "none")
	first := must(privateDirectory(uid, missing, tmp))
	// Names that sort first, but that are open to others or lead elsewhere.
	prefix := first[:strings.LastIndex(first, "-")+1]
	check(t, errors.Join(os.Mkdir(prefix+"!open", 0o700), os.Chmod(prefix+"!open", 0o777), os.Symlink(first, prefix+"!link")))
	if uid == 0 {
		check(t, errors.Join(os.Mkdir(prefix+"!other", 0o700), os.Chown(prefix+"!other", 12345, 12345)))
		if run := t.TempDir(); must(privateDirectory(0, run, tmp)) != filepath.Join(run, "ueemu") {
			t.Error("root does not use the run directory")
		}
	}
	if again := must(privateDirectory(uid, missing, tmp)); again != first || must(os.Stat(first)).Mode().Perm() != 0o700 {
		t.Errorf("got %s, then %s", first, again)
	}
	check(t, os.Chmod(tmp, 0o777))
	if _, err := privateDirectory(uid, missing, tmp); err == nil {
		t.Error("a directory in which anyone can rename was accepted")
	}
}

func TestServeAndClose(t *testing.T) {
	defer unix.Umask(unix.Umask(0))
	eachKind(t, func(t *testing.T, a Address) {
		s, m := start(t, a)
		if a.Kind != TCP && must(os.Stat(a.Target)).Mode().Perm() != 0o600 {
			t.Errorf("the mode is %v", must(os.Stat(a.Target)).Mode())
		}
		wantRefusal(t, s.Address(), "another process serves it")
		for range 3 {
			c := dial(t, s)
			exchange(t, c, "AT+CIMI\r", "AT+CIMI\r\r\n001010000000001\r\n"+ok)
			c.Close()
		}

		m.Change(func(*modem.Status) { m.Delay = time.Hour })
		c := dial(t, s)
		exchange(t, c, "AT+COPS=?\r", "AT+COPS=?\r")
		check(t, s.Close())
		if rest, err := io.ReadAll(c); len(rest) > 0 || errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("after Close: %q, %v", rest, err)
		}
		if _, err := os.Lstat(a.Target); err == nil {
			t.Error("the file is still there")
		}
		if _, err := Dial(t.Context(), s.Address()); err == nil || !strings.Contains(err.Error(), "is ueemu run running?") {
			t.Errorf("Dial: %v", err)
		}
	}, Unix, TCP, PTY)
}

func TestFastSenderLosesNothing(t *testing.T) {
	eachKind(t, func(t *testing.T, a Address) {
		s, _ := start(t, a)
		c := dial(t, s)
		exchange(t, c, "ATE0\r", "ATE0\r"+ok)
		exchange(t, c, strings.Repeat("AT+CPIN?\r", 10000), strings.Repeat("\r\n+CPIN: READY\r\n"+ok, 10000))
		exchange(t, c, "AT"+strings.Repeat("x", 1<<20)+"\rAT\r", "\r\nERROR\r\n"+ok)
	}, Unix, TCP, PTY)
}

func TestHalfClosedClientIsAnswered(t *testing.T) {
	eachKind(t, func(t *testing.T, a Address) {
		s, m := start(t, a)
		m.Change(func(*modem.Status) { m.Delay = 20 * time.Millisecond })
		c := dial(t, s)
		must(io.WriteString(c, "ATE0+CFUN=4\nAT\n"))
		check(t, c.(interface{ CloseWrite() error }).CloseWrite())
		if got := string(must(io.ReadAll(c))); got != "ATE0+CFUN=4\n"+ok+ok {
			t.Errorf("got %q", got)
		}
	}, Unix, TCP)
}

func TestClientThatNeverReadsIsDropped(t *testing.T) {
	t.Parallel()
	s, _ := start(t, fresh(t, Unix))
	deaf, other := dial(t, s), dial(t, s)
	flood := strings.Repeat("AT+CLAC\r", 2000)
	must(io.WriteString(deaf, flood))
	exchange(t, other, "AT\r", "AT\r"+ok)
	var err error
	for err == nil {
		_, err = io.WriteString(deaf, flood)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatal("the client was not dropped")
	}
	exchange(t, other, "AT\r", "AT\r"+ok)
}

func TestOutboxIsBounded(t *testing.T) {
	out := &outbox{}
	if !out.put(make([]byte, maxUnsent)) || out.put([]byte{0}) {
		t.Error("the limit is not maxUnsent")
	}
}

func TestUnreadPTYOutputIsDiscarded(t *testing.T) {
	t.Parallel()
	s, m := start(t, fresh(t, PTY))
	deaf := dial(t, s)
	must(io.WriteString(deaf, strings.Repeat("AT+CLAC\r", 3000)+"AT+CFUN=4\r"))
	deaf.Close()
	for limit, level := time.Now().Add(hung), modem.Full; level == modem.Full; time.Sleep(10 * time.Millisecond) {
		if m.Change(func(s *modem.Status) { level = s.Functionality }); time.Now().After(limit) {
			t.Fatal("the pty is stuck")
		}
	}
	c := dial(t, s)
	must(io.WriteString(c, "AT+CFUN?\r"))
	for got, buffer := "", make([]byte, 4096); !strings.HasSuffix(got, "+CFUN: 4\r\n"+ok); {
		got += string(buffer[:must(c.Read(buffer))])
	}
}

func TestPTYLeftEchoingDoesNotFeedBack(t *testing.T) {
	s, _ := start(t, fresh(t, PTY))
	c := dial(t, s)
	check(t, withDescriptor(c.(*os.File), func(fd int) error {
		modes := must(unix.IoctlGetTermios(fd, unix.TCGETS))
		modes.Lflag |= unix.ECHO
		return unix.IoctlSetTermios(fd, unix.TCSETS, modes)
	}))
	for range 3 {
		exchange(t, c, "AT\r", "AT\r"+ok)
	}
}

func TestClientsAreLimited(t *testing.T) {
	s, _ := start(t, fresh(t, Unix))
	for range MaxClients {
		exchange(t, dial(t, s), "AT\r", "AT\r"+ok)
	}
	if got := string(must(io.ReadAll(dial(t, s)))); !strings.Contains(got, "32 AT clients already") {
		t.Errorf("got %q", got)
	}
}

func TestWebRequestRunsNoCommand(t *testing.T) {
	s, m := start(t, fresh(t, TCP))
	for _, path := range []string{"/", "/" + strings.Repeat("a", 20000)} {
		if response, err := http.Post("http://"+s.Address().Target+path, "text/plain", strings.NewReader("\rAT+CFUN=0\r")); err == nil {
			t.Errorf("got %v", response.Status)
			response.Body.Close()
		}
	}
	for _, opening := range []string{"\r\nAT+CFUN=0; / HTTP/1.1\r\n", "\x16\x03\x01\n"} {
		c := dial(t, s)
		for _, b := range []byte(opening + "AT+CFUN=0\r") {
			_, _ = c.Write([]byte{b})
		}
		if _, err := io.ReadAll(c); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("%q was not disconnected", opening)
		}
	}
	exchange(t, dial(t, s), "AT+CFUN?\r", "AT+CFUN?\r\r\n+CFUN: 1\r\n"+ok)
	m.Change(func(*modem.Status) {
		if len(m.Calls) > 0 {
			t.Errorf("the modem was asked %q", m.Calls)
		}
	})
}

func TestOtherFilesAreLeftAlone(t *testing.T) {
	eachKind(t, func(t *testing.T, a Address) {
		check(t, os.WriteFile(a.Target, nil, 0o600))
		wantRefusal(t, a, "a file that is not")
		check(t, errors.Join(os.Remove(a.Target), os.Symlink("nowhere", a.Target)))
		wantRefusal(t, a, "a file that is not")

		check(t, os.Remove(a.Target))
		s, _ := start(t, a)
		check(t, errors.Join(os.Remove(a.Target), os.WriteFile(a.Target, nil, 0o600), s.Close()))
		must(os.Stat(a.Target))
	}, Unix, PTY)
}

func TestStaleSocketIsReplaced(t *testing.T) {
	a := fresh(t, Unix)
	dead := must(net.ListenUnix("unix", &net.UnixAddr{Name: a.Target}))
	dead.SetUnlinkOnClose(false)
	dead.Close()
	s, _ := start(t, a)
	exchange(t, dial(t, s), "AT\r", "AT\r"+ok)
}

func TestStaleLinkIsReplaced(t *testing.T) {
	backdate := func(path string) {
		past := unix.NsecToTimeval(time.Now().Add(-time.Hour).UnixNano())
		check(t, unix.Lutimes(path, []unix.Timeval{past, past}))
	}
	master, terminal, err := pty.Open()
	check(t, err)
	a := fresh(t, PTY)
	check(t, os.Symlink(terminal.Name(), a.Target))
	wantRefusal(t, a, "another process serves it") // some other program's link

	backdate(a.Target) // the pty's number has been used again since
	if _, err := Dial(t.Context(), a); err == nil {
		t.Error("dialled a stranger's terminal")
	}
	s, _ := start(t, a)
	exchange(t, dial(t, s), "AT\r", "AT\r"+ok)

	backdate(a.Target) // as a chmod of the pty would have it
	wantRefusal(t, a, "another process serves it")

	a = fresh(t, PTY)
	check(t, errors.Join(os.Symlink(terminal.Name(), a.Target), terminal.Close(), master.Close()))
	backdate(a.Target)
	s, _ = start(t, a)
	exchange(t, dial(t, s), "AT\r", "AT\r"+ok)
}
