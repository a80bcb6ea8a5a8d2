package datapath

import (
	"bytes"
	"fmt"
	"net"
	"slices"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/ueemu/ueemu/internal/packet"
)

// stream has gopacket make the packets of one flow, with payloads of the given sizes.
func stream(v6, udp bool, sizes []int, edit func(i int, tcp *layers.TCP)) (packets [][]byte) {
	sequence := uint32(0xffffff00)
	for i, size := range sizes {
		protocol := map[bool]layers.IPProtocol{false: layers.IPProtocolTCP, true: layers.IPProtocolUDP}[udp]
		var ip interface {
			gopacket.NetworkLayer
			gopacket.SerializableLayer
		} = &layers.IPv4{Version: 4, TTL: 64, Id: uint16(0xfffe + i), Protocol: protocol, SrcIP: net.IP{10, 45, 0, 1}, DstIP: net.IP{10, 45, 0, 2}}
		if v6 {
			ip = &layers.IPv6{Version: 6, HopLimit: 64, NextHeader: protocol, SrcIP: net.ParseIP("2001:db8::1"), DstIP: net.ParseIP("2001:db8::2")}
		}
		tcp := &layers.TCP{SrcPort: 80, DstPort: 5000, Seq: sequence, Ack: 7, ACK: true, Window: 99, Options: []layers.TCPOption{{OptionType: 8, OptionData: make([]byte, 8)}}}
		if edit != nil {
			edit(i, tcp)
		}
		datagram := &layers.UDP{SrcPort: 80, DstPort: 5000}
		_, _ = tcp.SetNetworkLayerForChecksum(ip), datagram.SetNetworkLayerForChecksum(ip)
		out := gopacket.NewSerializeBuffer()
		_ = gopacket.SerializeLayers(out, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
			ip, map[bool]gopacket.SerializableLayer{false: tcp, true: datagram}[udp], gopacket.Payload(bytes.Repeat([]byte{byte(i + 1)}, size)))
		packets, sequence = append(packets, out.Bytes()), sequence+uint32(size)
	}
	return packets
}

// joinAndSplit requires the packets to come back as they were, and returns how many each frame had.
func joinAndSplit(t *testing.T, packets [][]byte) (counts []int) {
	t.Helper()
	var back []*packet.Buffer
	j := joiner{udp: true, write: func(frame []byte, n int) { back, counts = split(back, frame), append(counts, n) }}
	for _, p := range packets {
		j.add(p)
	}
	j.flush()
	if !slices.EqualFunc(back, packets, func(b *packet.Buffer, p []byte) bool { return bytes.Equal(b.Bytes(), p) }) {
		t.Errorf("%d packets came back as %d, or changed", len(packets), len(back))
	}
	return counts
}

func TestOnlyWhatBelongsTogetherIsJoined(t *testing.T) {
	four := []int{101, 101, 101, 101}
	third := func(edit func(*layers.TCP)) func(int, *layers.TCP) {
		return func(i int, tcp *layers.TCP) {
			if i == 2 {
				edit(tcp)
			}
		}
	}
	for _, v6 := range []bool{false, true} {
		damaged := stream(v6, false, four, nil)
		damaged[2][90] ^= 1
		for i, c := range []struct {
			packets [][]byte
			want    string
		}{
			{stream(v6, false, []int{101, 101, 50, 101, 102}, nil), "[3 1 1]"},
			{stream(v6, true, []int{101, 101, 50, 101, 102}, nil), "[3 1 1]"},
			{stream(v6, false, slices.Repeat([]int{1400}, 50), nil), "[46 4]"},
			{stream(v6, true, slices.Repeat([]int{10}, 70), nil), "[64 6]"},
			{stream(v6, false, []int{0, 0}, nil), "[1 1]"},
			{stream(v6, false, four, third(func(s *layers.TCP) { s.PSH = true })), "[3 1]"},
			{stream(v6, false, four, third(func(s *layers.TCP) { s.Seq++ })), "[2 1 1]"},
			{stream(v6, false, four, third(func(s *layers.TCP) { s.Ack++ })), "[2 1 1]"},
			{stream(v6, false, four, third(func(s *layers.TCP) { s.DstPort++ })), "[2 1 1]"},
			{stream(v6, false, four, third(func(s *layers.TCP) { s.FIN = true })), "[2 1 1]"},
			{stream(v6, false, four, third(func(s *layers.TCP) { s.Options[0].OptionData[3]++ })), "[2 1 1]"},
			{damaged, "[2 1 1]"},
		} {
			if got := fmt.Sprint(joinAndSplit(t, c.packets)); got != c.want {
				t.Errorf("case %d, IPv6 %v: frames of %s, want %s", i, v6, got, c.want)
			}
		}
	}
}

func FuzzOffload(f *testing.F) {
	for _, udp := range []bool{false, true} {
		pair := stream(udp, udp, []int{20, 20}, nil)
		j := joiner{udp: true, write: func(frame []byte, _ int) { f.Add(slices.Clone(frame), pair[1]) }}
		j.add(pair[0])
		j.add(pair[1])
		j.flush()
		f.Add(pair[0], pair[1])
	}
	f.Fuzz(func(t *testing.T, a, b []byte) {
		packet.ReleaseAll(split(nil, a))
		written := 0
		j := joiner{udp: true, write: func(_ []byte, n int) { written += n }}
		j.add(a[:min(len(a), packet.MaxSize)])
		j.add(b[:min(len(b), packet.MaxSize)])
		if j.flush(); written != 2 {
			t.Errorf("%d packets were written", written)
		}
	})
}
