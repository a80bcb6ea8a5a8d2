package ue_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/ue"
	"github.com/ueemu/ueemu/ue/internal/sockets"
)

// live is a UE in wall time, whose gateway is a host with an echo service on port 7 and a DNS server.
type live struct {
	*testing.T
	ctx   context.Context
	phone *ue.UE
	net   *ue.Net
}

func got[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newLive(t *testing.T, source string) live {
	c := got(config.Parse("test", []byte("tun: off\n"+source)))
	network := got(sim.New(c.Network.For(c.UE), sim.Options{}))
	t.Cleanup(network.Close)
	host := got(sockets.New(func(ip []byte) {
		network.Do(func(c *core.Core, _ *gnb.GNB) { c.FromHost([]*packet.Buffer{packet.From(ip)}) })
	}))
	t.Cleanup(host.Close)
	if err := host.Configure(1400, gateway, gateway6); err != nil {
		t.Fatal(err)
	}
	network.Do(func(c *core.Core, _ *gnb.GNB) { c.Host = host.Receive })
	for _, a := range []netip.Addr{gateway, gateway6} {
		go echoStreams(got(host.ListenTCP(netip.AddrPortFrom(a, 7))))
		go answerDatagrams(got(host.ListenUDP(netip.AddrPortFrom(a, 7))), func(p []byte) []byte { return p })
		go answerDatagrams(got(host.ListenUDP(netip.AddrPortFrom(a, 53))), resolve)
	}

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	l := live{T: t, ctx: ctx, phone: got(ue.New(c.UE, ue.Options{Dial: network.Dial}))}
	t.Cleanup(func() { _ = l.phone.Close() })
	l.net = got(l.phone.Net(1))
	return l
}

func (l live) attach() live {
	l.phone.SwitchOn()
	got(l.phone.AwaitSession(l.ctx, 1))
	return l
}

func echoStreams(listener net.Listener) {
	for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
		go func() { _, _ = io.Copy(conn, conn) }()
	}
}

func answerDatagrams(conn net.PacketConn, answer func([]byte) []byte) {
	p := make([]byte, 9000)
	for n, from, err := conn.ReadFrom(p); err == nil; n, from, err = conn.ReadFrom(p) {
		_, _ = conn.WriteTo(answer(p[:n]), from)
	}
}

// resolve knows echo.test alone.
func resolve(query []byte) []byte {
	var m layers.DNS
	if m.DecodeFromBytes(query, gopacket.NilDecodeFeedback) != nil {
		return nil
	}
	m.QR, m.RA, m.Additionals = true, true, nil
	if q := m.Questions[0]; string(q.Name) != "echo.test" {
		m.ResponseCode = layers.DNSResponseCodeNXDomain
	} else if q.Type == layers.DNSTypeA {
		m.Answers = []layers.DNSResourceRecord{{Name: q.Name, Type: q.Type, Class: q.Class, IP: gateway.AsSlice()}}
	}
	return serialize(&m)
}

func (l live) expectEcho(network, address string, size int) {
	l.Helper()
	conn, err := l.net.DialContext(l.ctx, network, address)
	if err != nil {
		l.Fatal(err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	sent, back := make([]byte, size), make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	go func() { _, _ = conn.Write(sent) }()
	if _, err := io.ReadFull(conn, back); err != nil || !bytes.Equal(back, sent) {
		l.Errorf("%s to %s: the echo differs: %v", network, address, err)
	}
}

func (l live) expectRefusal(network, address, words string) {
	l.Helper()
	if conn, err := l.net.DialContext(l.ctx, network, address); conn != nil || err == nil || !strings.Contains(err.Error(), words) {
		l.Errorf("%s to %s: got %v, want %s", network, address, err, words)
	}
}

func TestSocketsWithNoDevice(t *testing.T) {
	l := newLive(t, "ims: off\nsessions: [{type: ipv4v6}]")
	l.expectRefusal("tcp", "10.45.0.1:7", "has no session")
	l.attach()
	for _, address := range []string{"10.45.0.1:7", "[2001:db8:cafe::1]:7", "echo.test.:7"} {
		l.expectEcho("tcp", address, 300_000)
		l.expectEcho("udp", address, 3000)
	}
	l.expectRefusal("tcp", "10.45.0.1:8", "refused")
	l.expectRefusal("tcp", "absent.test.:7", "on 10.45.0.1: no such host")
	l.expectRefusal("tcp6", "10.45.0.1:7", "no address of an IP version")
	l.expectRefusal("unix", "a:1", "unknown network")
	l.expectRefusal("tcp", "10.45.0.1:echo", "must be a number")

	own := got(l.net.ListenPacket("udp6", ":9"))
	expect(t, "the address", own.LocalAddr().String(), netip.AddrPortFrom(l.phone.Status().Sessions[0].IPv6, 9).String())

	// They outlast a session, and end with the UE.
	got(l.phone.Command(l.ctx, "AT+CFUN=0"))
	l.attach().expectEcho("tcp", "10.45.0.1:7", 10)
	conn := got(l.net.DialContext(l.ctx, "tcp", "10.45.0.1:7"))
	_ = l.phone.Close()
	if _, err := conn.Read(make([]byte, 1)); err == nil {
		t.Error("a socket outlives its UE")
	}
	_, netErr := l.phone.Net(2)
	_, commandErr := l.phone.Command(l.ctx, "AT")
	if !errors.Is(netErr, ue.ErrClosed) || !errors.Is(commandErr, ue.ErrClosed) {
		t.Errorf("a closed UE gives %v and %v", netErr, commandErr)
	}
}

func TestCommandsAndCallsFromGo(t *testing.T) {
	l := newLive(t, "").attach()
	expect(t, "the reference", strings.Join(got(l.phone.Command(l.ctx, "AT+CMGF=1;+CMGS=\"600\"\rHello\x1a")), "|")[:6], "+CMGS:")
	for line, want := range map[string]string{"AT+CFUN=9": "ERROR; +CEER: ", "CFUN": "starts with AT"} {
		if _, err := l.phone.Command(l.ctx, line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %s", line, err, want)
		}
	}
	if _, refused := errors.AsType[*modem.Failure](l.phone.Answer(l.ctx)); !refused {
		t.Error("a call that is not there was answered")
	}
}

func TestAWaitThatEndsSaysWhatTheNetworkRefused(t *testing.T) {
	l := newLive(t, "ims: off\nsessions: [absent]\nnetwork: {data_networks: [internet]}")
	l.phone.SwitchOn()
	if err := l.phone.Await(l.ctx, func() bool { return l.phone.Status().LastFailure != nil }); err != nil {
		t.Fatal(err)
	}
	over, end := context.WithCancel(l.ctx)
	end()
	_, err := l.phone.AwaitSession(over, 1)
	if _, refused := errors.AsType[*modem.Failure](err); !refused || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
