package ims_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/datapath/ipstack"
	"github.com/ueemu/ueemu/internal/tshark"
	"github.com/ueemu/ueemu/modem"
	simims "github.com/ueemu/ueemu/sim/ims"
	"github.com/ueemu/ueemu/trace"
)

// column joins the values that a field has in a capture.
func column(rows [][]string, i int) string {
	var values []string
	for _, row := range rows {
		if row[i] != "" {
			values = append(values, row[i])
		}
	}
	return strings.Join(values, " ")
}

func TestWiresharkReadsTheTrace(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{settings: config.IMS{Location: berlin}})
	p.rp = new(inbox).take
	_, err := p.send(submitRP("600", "hello", false))
	equal(t, "the error", err, nil)
	b.run(time.Second)
	for _, d := range []modem.Dial{{To: "600", Video: true}, {ECall: new(modem.ManualECall)}} {
		p.call(d, modem.Active)
		b.network.Calls()[0].RequestMSD()
		b.run(time.Second)
		b.must(p.HangUpAll)
		b.until("the end", p.idle)
	}
	rows := tshark.Fields(t, p.pcap.Bytes(), nil,
		"sip.Method", "gsm_sms.sms_text", "_ws.malformed", "mime_multipart.header.content-type", "frame.protocols", "reginfo.registration.aor", "amr.wb.cmr")
	equal(t, "the requests", column(rows, 0), "REGISTER REGISTER SUBSCRIBE NOTIFY MESSAGE MESSAGE MESSAGE MESSAGE "+
		"INVITE PRACK UPDATE ACK INFO BYE REGISTER REGISTER INVITE ACK INFO INFO BYE")
	equal(t, "the texts", column(rows, 1), "hello hello")
	equal(t, "what is malformed", column(rows, 2), "")
	contains(t, "the eCall's parts", column(rows, 3), "application/sdp,application/pidf+xml,application/EmergencyCallData.eCall.MSD")
	contains(t, "the identities", column(rows, 5), "tel:+15550000001")
	if amr, h264 := len(strings.Fields(column(rows, 6))), strings.Count(column(rows, 4), "rtp:h264"); amr < 190 || h264 < 30 {
		t.Errorf("%d packets were read as AMR-WB, and %d as H.264", amr, h264)
	}
}

func TestWiresharkDecryptsESP(t *testing.T) {
	for _, c := range []struct {
		integrity              ipstack.Integrity
		cipher                 ipstack.Cipher
		family, auth, ciphered string
	}{
		{ipstack.HMACSHA1, ipstack.AESCBC, "IPv4", "HMAC-SHA-1-96 [RFC2404]", "AES-CBC [RFC3602]"},
		{ipstack.HMACSHA1, ipstack.Null, "IPv6", "HMAC-SHA-1-96 [RFC2404]", "NULL"},
		{ipstack.HMACMD5, ipstack.AESCBC, "IPv6", "HMAC-MD5-96 [RFC2403]", "AES-CBC [RFC3602]"},
		{ipstack.HMACMD5, ipstack.Null, "IPv4", "HMAC-MD5-96 [RFC2403]", "NULL"},
	} {
		b := newBench(t)
		b.network.Script = simims.Script{Integrity: c.integrity, Cipher: c.cipher}
		p := b.registered(setUp{ipv6: c.family == "IPv6"})
		p.call(echo, modem.Active)
		if size := len(p.last(sip.Invite).Marshal()); size < 1400 {
			t.Fatalf("an INVITE of %d octets is not fragmented", size)
		}
		var capture bytes.Buffer
		pcap, _ := trace.NewPcap(&capture)
		for _, packet := range b.wire {
			pcap.Record(trace.PDU{Time: b.loop.Now(), Protocol: trace.IP, Data: packet})
		}
		ik, ck := fmt.Sprintf("0x%x", b.vectors[0].IK.Reveal()), ""
		if c.integrity == ipstack.HMACSHA1 {
			ik += "00000000"
		}
		if c.cipher == ipstack.AESCBC {
			ck = fmt.Sprintf("0x%x", b.vectors[0].CK.Reveal())
		}
		rows := tshark.Fields(t, capture.Bytes(), []string{
			"-o", "esp.enable_encryption_decode:TRUE", "-o", "esp.enable_authentication_check:TRUE", "-o", "udp.check_checksum:TRUE",
			"-o", fmt.Sprintf(`uat:esp_sa:%q,"*","*","*",%q,%q,%q,%q`, c.family, c.ciphered, ck, c.auth, ik),
			"-Y", "esp.icv_good == 1 && udp.checksum.status == 1",
		}, "sip.Method", "sip.Status-Code")
		equal(t, "the requests under "+c.auth+" and "+c.ciphered, column(rows, 0), "REGISTER SUBSCRIBE NOTIFY INVITE PRACK UPDATE ACK")
		equal(t, "the responses", column(rows, 1), "200 200 200 100 183 200 200 180 200")
	}
}
