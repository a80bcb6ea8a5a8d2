package main

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/usim"
)

var peakLine = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakIn finds the most memory that a process has held, in MiB. getrusage would count its parent's too.
func peakIn(status []byte) int {
	return must(strconv.Atoi(string(peakLine.FindSubmatch(status)[1]))) >> 10
}

func (p *process) peakMiB() int {
	return peakIn(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))))
}

// measuredMain is main, which ends by printing its peak.
func measuredMain() {
	status := execute()
	fmt.Printf("%s\n", peakLine.Find(must(os.ReadFile("/proc/self/status"))))
	os.Exit(status)
}

// atClient is a raw connection to the AT socket.
type atClient struct {
	net.Conn
	lines *bufio.Reader
}

func dialAT(t *testing.T, socket string) atClient {
	conn := must(net.Dial("unix", socket))
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(3 * patience))
	return atClient{conn, bufio.NewReader(conn)}
}

// ask returns the final result.
func (c atClient) ask(line string) string {
	_, err := c.Write([]byte(line + "\r"))
	for err == nil {
		var text string
		if text, err = c.lines.ReadString('\n'); text == "OK\r\n" || text == "ERROR\r\n" {
			return strings.TrimSpace(text)
		}
	}
	return err.Error()
}

// nestedRRC is a reconfiguration within a reconfiguration, as deep as fits in size octets.
func nestedRRC(size int) (m *nrrrc.RRCReconfiguration, depth int) {
	m = &nrrrc.RRCReconfiguration{CriticalExtensions: nrrrc.RRCReconfigurationCriticalExtensions{RRCReconfiguration: &nrrrc.RRCReconfigurationIEs{}}}
	for inner := must(uper.Contain(m)); len(inner) < size; inner, depth = must(uper.Contain(m)), depth+1 {
		m.CriticalExtensions.RRCReconfiguration.NonCriticalExtension = &nrrrc.RRCReconfigurationV1530IEs{
			NonCriticalExtension: &nrrrc.RRCReconfigurationV1540IEs{NonCriticalExtension: &nrrrc.RRCReconfigurationV1560IEs{
				MRDCSecondaryCellGroupConfig: &nrrrc.SetupReleaseMRDCSecondaryCellGroupConfig{Setup: &nrrrc.MRDCSecondaryCellGroupConfig{
					MRDCSecondaryCellGroup: nrrrc.MRDCSecondaryCellGroupConfigMRDCSecondaryCellGroup{NRSCG: inner},
				}},
			}},
		}
	}
	return m, depth
}

// One UE takes it all, while another client keeps asking it questions.
func TestAUECarriesOnThroughAbuse(t *testing.T) {
	t.Parallel()
	c := config.Default()
	c.Network.Inactivity = config.Never
	network := must(sim.New(c.Network.For(c.UE), sim.Options{}))
	defer network.Close()
	socket := t.TempDir() + "/at"
	p := start(t, "ueemu", "run", "--radio", "udp://"+must(network.Listen("127.0.0.1:0")), "--tun", "off", "--ims", "off", "--at", "unix:"+socket)
	p.await("PDU session 1 .* is up")
	bystander, before := dialAT(t, socket), p.peakMiB()

	during := func(what string, abuse func() error) {
		began, over, answers := time.Now(), make(chan error, 1), 0
		go func() { over <- abuse() }()
		for ; answers == 0 || len(over) == 0; answers++ {
			if result := bystander.ask("AT+CIMI"); result != "OK" {
				t.Fatalf("%s: another client got %s", what, result)
			}
			time.Sleep(10 * time.Millisecond)
		}
		if err := <-over; err != nil {
			t.Errorf("%s: %v", what, err)
		}
		t.Logf("%s: over in %v, with %d answers to another client; the peak went from %d to %d MiB", what, time.Since(began).Round(time.Millisecond), answers, before, p.peakMiB())
	}

	// The client that never reads is found out after some seconds, in which the others have their turn.
	deaf, dropped := dialAT(t, socket), make(chan error, 1)
	go func() {
		var err error
		for err == nil {
			_, err = deaf.Write([]byte("AT+CLAC\r"))
		}
		dropped <- err
	}()

	long := dialAT(t, socket)
	during("a line of 100 MB", func() error {
		long.ask("ATE0")
		megabyte := bytes.Repeat([]byte("AT+CIMI;"), 1_000_000/8)
		for range 100 {
			if _, err := long.Write(megabyte); err != nil {
				return err
			}
		}
		if first, next := long.ask(""), long.ask("AT"); first != "ERROR" || next != "OK" {
			return fmt.Errorf("got %s and then %s", first, next)
		}
		return nil
	})

	nested, depth := nestedRRC(8000)
	during(fmt.Sprintf("an RRC message nested %d deep", depth), func() (err error) {
		answered := make(chan struct{}, 1)
		network.Do(func(c *core.Core, g *gnb.GNB) {
			c.Script.Uplink = func(_ *core.UE, m nas.Message) bool {
				select {
				case answered <- struct{}{}:
				default:
				}
				return false
			}
			err = g.Send(c.UE(usim.DefaultIMSI), nrrrc.DLDCCHMessageTypeC1{RRCReconfiguration: nested})
		})
		// It refuses the reconfiguration, re-establishes, and answers again.
		for deadline := time.Now().Add(patience); err == nil && len(answered) == 0; time.Sleep(100 * time.Millisecond) {
			network.Do(func(c *core.Core, _ *gnb.GNB) {
				if u := c.UE(usim.DefaultIMSI); u.Connected() {
					u.Send(&nas.IdentityRequest{IdentityType: nas.IdentityIMEI})
				}
			})
			if time.Now().After(deadline) {
				err = fmt.Errorf("the UE has gone quiet:\n%s", p)
			}
		}
		return err
	})

	during("a client that never reads", func() error {
		if err := <-dropped; !errors.Is(err, syscall.EPIPE) && !errors.Is(err, syscall.ECONNRESET) {
			return fmt.Errorf("it was not dropped: %w", err)
		}
		return nil
	})
	if grown := p.peakMiB() - before; grown > 60 {
		t.Errorf("the UE grew by %d MiB", grown)
	}
	if status := p.stop(syscall.SIGTERM); status != 0 {
		t.Errorf("status %d:\n%s", status, p)
	}
}

func TestBombsAreRefusedInBoundedMemory(t *testing.T) {
	t.Parallel()
	aliases, merges := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n", "a0: &a0 {x: 1}\n"
	for i := 1; i < 12; i++ {
		nine := strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 9)
		aliases += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, nine)
		merges += fmt.Sprintf("a%d: &a%[1]d {<<: [%s]}\n", i, nine)
	}
	// Each value has a long path, and there are many of them.
	name := strings.Repeat("n", 1000)
	wide := "uicc0: {}\n" + name + ": {" + strings.Repeat(name+": {", 28) + name + ": [" + strings.Repeat("{},", 150_000) + "]" + strings.Repeat("}", 29)
	nested, _ := nestedRRC(20_000)
	message := must(uper.Marshal(&nrrrc.DLDCCHMessage{Message: nrrrc.DLDCCHMessageType{C1: &nrrrc.DLDCCHMessageTypeC1{RRCReconfiguration: nested}}}))

	file := filepath.Join(t.TempDir(), "input")
	run := func(input string, args ...string) (output string, status, peakMiB int) {
		if err := os.WriteFile(file, []byte(input), 0o600); err != nil {
			t.Fatal(err)
		}
		cmd := exec.Command("measured-ueemu", args...)
		cmd.Stdin, cmd.Env = strings.NewReader(input), append(os.Environ(), "GORACE=atexit_sleep_ms=0")
		text, _ := cmd.CombinedOutput()
		return string(text), cmd.ProcessState.ExitCode(), peakIn(text)
	}
	_, _, plain := run("", "config", "-c", file)
	for _, c := range []struct {
		what, input, want string
		status            int
	}{
		{"an alias bomb", aliases, "more than 200000 values once its aliases are expanded", 2},
		{"a merge bomb", merges, "more than 200000 values once its aliases are expanded", 2},
		{"an alias bomb in an OAI file", "uicc0: {}\n" + aliases, "more than 200000 values", 2},
		{"long names in an OAI file", wide, "longer than 256 octets", 2},
		{"nested YAML", strings.Repeat("[", 1<<20), "nests more than 32 deep", 2},
		{"nested libconfig", "uicc0 = " + strings.Repeat("{a=", 300_000), "nests more than 32 deep", 2},
		{"a file of 2 MiB", strings.Repeat("#\n", 1<<20), "larger than 1 MiB", 2},
		{"nested ASN.1", hex.EncodeToString(message), "containers nested", 0},
	} {
		args := []string{"config", "-c", file}
		if c.status == 0 {
			args = []string{"decode", "dl-dcch"}
		}
		began := time.Now()
		output, status, peak := run(c.input, args...)
		t.Logf("%s: over in %v, with a peak of %d MiB against %d", c.what, time.Since(began).Round(time.Millisecond), peak, plain)
		if status != c.status || !strings.Contains(output, c.want) || peak > 4*plain {
			t.Errorf("%s: status %d and %d MiB: %.300s", c.what, status, peak, output)
		}
	}
}
