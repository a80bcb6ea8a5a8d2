package media

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/ueemu/ueemu/internal/tshark"
)

// dissect returns a line for each packet that a sent to port, with its fields and any complaint.
func (c *call) dissect(t *testing.T, port uint16, options []string, fields ...string) (lines []string) {
	t.Helper()
	var capture bytes.Buffer
	w := pcapgo.NewWriter(&capture)
	if err := w.WriteFileHeader(1<<16, layers.LinkTypeRaw); err != nil {
		t.Fatal(err)
	}
	for _, d := range c.sent {
		if d.to != port {
			continue
		}
		p := []byte{0x45, 0, 0, 0, 0, 0, 0, 0, 64, 17, 0, 0, 127, 0, 0, 1, 127, 0, 0, 1}
		binary.BigEndian.PutUint16(p[2:], uint16(28+len(d.data)))
		p = append(must(binary.Append(p, binary.BigEndian, []uint16{d.from, d.to, uint16(8 + len(d.data)), 0})), d.data...)
		if err := w.WritePacket(gopacket.CaptureInfo{Timestamp: d.at, CaptureLength: len(p), Length: len(p)}, p); err != nil {
			t.Fatal(err)
		}
	}
	options = append(options, "-d", "udp.port==5000,rtp", "-d", "udp.port==5002,rtp", "-d", "udp.port==5001,rtcp")
	for _, row := range tshark.Fields(t, capture.Bytes(), options, append(fields, "_ws.expert.message")...) {
		lines = append(lines, strings.TrimSpace(strings.Join(row, " ")))
	}
	return lines
}

func sameLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("tshark gives\n%q, want\n%q", got, want)
	}
}

func TestWiresharkReadsAMR(t *testing.T) {
	for _, v := range []struct {
		codec             Codec
		file, mode, field string
		want              []string
	}{
		{AMR, "x.amr", "Narrowband", "nb", []string{"1 15 0,1,2,3", "0 15 4,5,6,7", "0 15 8"}},
		{AMRWB, "x.awb", "Wideband", "wb", []string{"1 15 0,1,2,3", "0 15 4,5,6,7", "0 15 8,9"}},
	} {
		for encoding, edits := range map[string][]string{"BW-efficient": nil, "octet aligned": octetAligned} {
			t.Run(v.mode+" "+encoding, func(t *testing.T) {
				c := newCall(Config{Audio: must(ParseClip(v.file, everyFrameType(v.codec)))}, Config{})
				c.connect(t, false, append(edits, "a=ptime:20", "a=ptime:80")...)
				c.Run(200 * time.Millisecond)
				options := []string{"-d", "rtp.pt==97-100,amr", "-o", "amr.encoding.version:RFC 3267 " + encoding, "-o", "amr.mode:" + v.mode + " AMR"}
				got := c.dissect(t, 5000, options, "rtp.marker", "amr."+v.field+".cmr", "amr."+v.field+".toc.ft")
				for i := range got { // a note, once the length has come out right
					got[i] = strings.TrimSuffix(got[i], " Padding bits correct")
				}
				sameLines(t, got, v.want...)
			})
		}
	}
}

func TestWiresharkReadsDTMF(t *testing.T) {
	c := newCall(Config{}, Config{})
	c.connect(t, false)
	if err := c.a.SendDTMF("#", 80*time.Millisecond); err != nil {
		t.Fatal(err)
	}
	c.Run(time.Second)
	got := c.dissect(t, 5000, []string{"-d", "rtp.pt==102,rtpevent", "-Y", "rtpevent"},
		"rtp.timestamp", "rtp.marker", "rtpevent.event_id", "rtpevent.end_of_event", "rtpevent.duration")
	want := []string{"1 11 0 320", "0 11 0 640", "0 11 0 960", "0 11 1 1280", "0 11 1 1280", "0 11 1 1280"}
	for i := range want {
		want[i] = fmt.Sprint(stampOf(c.sent[0]), " ", want[i])
	}
	sameLines(t, got, want...)
}

func TestWiresharkReadsH264(t *testing.T) {
	c := newCall(Config{Video: must(ParseClip("x.h264", largePictures(t)))}, Config{})
	c.connect(t, true)
	c.Run(0)
	options := []string{"-d", "rtp.pt==112,h264"}
	got := c.dissect(t, 5002, options, "rtp.marker", "h264.nal_unit_hdr", "h264.profile_idc", "h264.start.bit", "h264.end.bit")
	if len(got) < 4 {
		t.Fatalf("tshark gives %q", got)
	}
	got[1] = strings.TrimSuffix(got[1], " [Not decoded yet]") // Wireshark stops at the slice data
	sameLines(t, append(got[:3:3], got[len(got)-1]), "0 24,7,8 66", "0 28  1 0", "0 28  0 0", "1 28  0 1")
}

func TestWiresharkReadsRTCP(t *testing.T) {
	c := newCall(Config{}, Config{})
	c.connect(t, false)
	c.Run(time.Second - 1)
	c.hangUp()
	sameLines(t, c.dissect(t, 5001, nil, "rtcp.pt", "rtcp.sender.packetcount", "rtcp.sender.octetcount", "rtcp.ssrc.cum_nr", "rtcp.sdes.text", "rtcp.length_check"),
		"200,202,203 50 1650 0 "+c.a.cname+" 1")

	c = newCall(Config{}, Config{})
	c.b.SetHold(true)
	c.connect(t, false)
	c.Run(4 * time.Second)
	sameLines(t, c.dissect(t, 5001, nil, "rtcp.pt", "rtcp.ssrc.fraction", "rtcp.length_check")[:1], "201,202 0 1")
}
