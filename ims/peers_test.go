//go:build linux

package ims_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/songgao/water"
	"github.com/vishvananda/netlink"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims"
	"github.com/ueemu/ueemu/ims/media"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// peerBench joins the phones to the kernel, which has the gateway's address.
func peerBench(t *testing.T) *bench {
	if os.Getenv("UEEMU_IMS_PEERS") == "" {
		t.Skip("run by testdata/peers/run, in a network namespace")
	}
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	if addresses, _ := net.InterfaceAddrs(); len(addresses) > 2 {
		t.Fatal("this is not an empty network namespace")
	}
	tun, err := water.New(water.Config{DeviceType: water.TUN})
	check(err)
	for _, name := range []string{"lo", tun.Name()} {
		link, err := netlink.LinkByName(name)
		check(err)
		if name != "lo" {
			check(netlink.LinkSetMTU(link, 1400))
			check(netlink.AddrAdd(link, &netlink.Addr{IPNet: &net.IPNet{IP: gateway4.AsSlice(), Mask: net.CIDRMask(16, 32)}}))
		}
		check(netlink.LinkSetUp(link))
	}
	t.Cleanup(func() { tun.Close() })
	b := newBenchOn(t, loop.Wall{}, uint64(time.Now().UnixNano()))
	b.on(func() { b.outside = func(packet []byte) { _, _ = tun.Write(packet) } })
	go func() {
		for {
			packet := make([]byte, 2000)
			n, err := tun.Read(packet)
			if err != nil {
				return
			}
			b.loop.Post(func() { b.arrive(packet[:n]) })
		}
	}()
	return b
}

// peer starts a program, and returns what waits for it to exit.
func peer(t *testing.T, program string, args ...string) (wait func() error, stop func()) {
	var output bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = &output, &output, &syscall.SysProcAttr{Setpgid: true}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	stop = func() {
		if cmd.ProcessState == nil {
			_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
			_ = cmd.Wait()
		}
	}
	t.Cleanup(func() {
		if stop(); t.Failed() {
			t.Logf("%s said:\n%s", program, output.Bytes()[max(output.Len()-4000, 0):])
		}
	})
	time.Sleep(time.Second)
	return cmd.Wait, stop
}

// baresip starts a phone that echoes, or plays a tone if it is given the codec's sample rate.
func baresip(t *testing.T, toneRate string, args ...string) (stop func()) {
	folder := filepath.Join(t.TempDir(), "baresip")
	if err := os.CopyFS(folder, os.DirFS("testdata/peers/baresip")); err != nil {
		t.Fatal(err)
	}
	if toneRate != "" {
		tone, file := filepath.Join(folder, "tone.wav"), filepath.Join(folder, "config")
		text, err := os.ReadFile(file)
		text = regexp.MustCompile(`audio_source.*`).ReplaceAllLiteral(text, []byte("audio_source aufile,"+tone))
		sox := exec.Command("sox", "-n", "-r", toneRate, "-c", "1", "-b", "16", tone, "synth", "30", "sine", "440", "vol", "0.5")
		if err = errors.Join(err, os.WriteFile(file, text, 0o600), sox.Run()); err != nil {
			t.Fatal(err)
		}
	}
	_, stop = peer(t, "baresip", append([]string{"-4", "-f", folder}, args...)...)
	return stop
}

func TestPeerKamailioAndBaresip(t *testing.T) {
	for name, settings := range map[string]config.IMS{"open": {}, "digest": {Password: "secret"}, "digest over TCP": {Password: "secret", TCP: true}} {
		t.Run(name, func(t *testing.T) {
			b := peerBench(t)
			args := []string{"-DD", "-E", "-Y", t.TempDir(), "-f", "testdata/peers/kamailio.cfg"}
			var heard bytes.Buffer
			var recorder *media.Recorder
			firstTone, secondTone := "16000", "16000"
			if settings.Password != "" {
				args = append(args, "-A", "WITH_AUTH")
			} else {
				firstTone, secondTone = "", "8000"
				recorder, _ = media.NewRecorder("heard.wav", &heard)
			}
			peer(t, "kamailio", args...)
			settings.PCSCFs = []netip.AddrPort{netip.AddrPortFrom(gateway4, 0)}
			p := b.registered(setUp{settings: settings, record: recorder})

			stop := baresip(t, firstTone)
			p.call(modem.Dial{To: "700", Video: true}, modem.Active)
			p.flowing(1, media.Audio, true)
			b.must(p.Swap)
			b.must(p.Swap)
			if firstTone != "" { // baresip's echo does not survive a hold
				p.flowing(1, media.Audio, true)
			}
			failsWith(t, b.try(p.video(ims.AddVideo)), modem.SIPReject)
			b.must(p.HangUpAll)
			p.ended(modem.HungUp)
			stop()
			var echo []byte
			b.on(func() { echo = bytes.Clone(heard.Bytes()) })

			baresip(t, secondTone, "-t", "4", "-e", "/dial sip:001010000000001@10.45.0.1")
			p.await(modem.Incoming)
			b.must(p.Answer)
			p.flowing(1, media.Audio, true)
			last := p.ended(modem.NoCarrier)
			equal(t, "the caller", last.Call.Number, "700")
			equal(t, "the failure", last.Failure, nil)
			b.must(func(done func(error)) { p.Stop(func() { done(nil) }) })
			b.on(func() {
				t.Log(eventsOf[trace.CallMedia](p))
				equal(t, "the end", eventsOf[trace.IMSDeregistered](p)[0].Reason, "deregistered")
				equal(t, "credentials in the INVITE", p.requests(sip.Invite)[1].Get("Proxy-Authorization") != "", settings.Password != "")
				var peak int16
				for i := 44; i+1 < len(echo); i += 2 {
					peak = max(peak, int16(binary.LittleEndian.Uint16(echo[i:])))
				}
				equal(t, "a loud echo in the recording", peak > 5000, recorder != nil)
			})
			if settings.Password != "" {
				settings.Password = "wrong"
				wrong := b.add(setUp{settings: settings})
				b.on(wrong.update)
				b.until("a refusal", func() bool {
					failures := eventsOf[trace.IMSRegistrationFailed](wrong)
					return len(failures) > 0 && strings.Contains(failures[0].Reason, "refused the password")
				})
			}
		})
	}
}

func TestPeerSIPp(t *testing.T) {
	// The other private identity changes the digest, which shows that the scenario can fail.
	for name, private := range map[string]string{"right": "", "wrong": "someone"} {
		t.Run(name, func(t *testing.T) {
			b := peerBench(t)
			wait, _ := peer(t, "sipp", strings.Fields(
				"-sf testdata/peers/aka_ecall.xml -i 10.45.0.1 -mi 10.45.0.1 -ci 127.0.0.1 -p 5060 -m 2 -nostdin -timeout 30 -timeout_error")...)
			p := b.add(setUp{settings: config.IMS{Disabled: true, Location: berlin, PrivateID: private}})
			b.on(p.update)
			p.call(modem.Dial{ECall: new(modem.AutomaticECall)}, modem.Active)
			b.must(p.HangUpAll)
			p.ended(modem.HungUp)
			equal(t, "SIPp's success", wait() == nil, private == "")
			b.on(func() { equal(t, "the MSD's acknowledgement", eventsOf[trace.MSDDelivery](p)[0].Received, true) })
		})
	}
}
