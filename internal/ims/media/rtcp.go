package media

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/ueemu/ueemu/internal/loop"
)

const (
	// minReportInterval is that of RFC 3550 6.2. With two members, the bandwidth seldom asks for more.
	minReportInterval = 5 * time.Second
	// ntpToUnix is the seconds from 1900 to 1970.
	ntpToUnix = 2208988800
)

// reporter is the RTCP state of a stream.
type reporter struct {
	report     *loop.Timer
	sentAt     [2]uint64 // PacketsSent at the last two reports
	sentBefore Stats     // under earlier SSRCs
	lastSR     uint32    // the middle of the peer's last NTP time stamp
	lastSRAt   time.Time
}

func ntpTime(t time.Time) uint64 {
	return uint64(t.Unix()+ntpToUnix)<<32 | uint64(t.Nanosecond())<<32/1e9
}

// reportInterval is spread as in RFC 3550 6.3.1.
func (st *stream) reportInterval() time.Duration {
	return time.Duration(float64(minReportInterval) * (0.5 + st.session.random.Float64()))
}

func (st *stream) reportDue() {
	st.sendReport(false)
	st.report.Start(st.reportInterval())
}

// sendReport sends a compound packet (RFC 3550 6.1).
func (st *stream) sendReport(bye bool) {
	if !st.rtcpTo.IsValid() {
		return
	}
	s := st.session
	now, blocks := s.loop.Now(), st.receptionReports()
	packets := []rtcp.Packet{&rtcp.ReceiverReport{SSRC: st.ssrc, Reports: blocks}, rtcp.NewCNAMESourceDescription(st.ssrc, s.cname)}
	if st.stats.PacketsSent > st.sentAt[0] { // RFC 3550 6.4
		packets[0] = &rtcp.SenderReport{
			SSRC: st.ssrc, NTPTime: ntpTime(now), RTPTime: st.clock(now), Reports: blocks,
			PacketCount: uint32(st.stats.PacketsSent - st.sentBefore.PacketsSent),
			OctetCount:  uint32(st.stats.OctetsSent - st.sentBefore.OctetsSent),
		}
	}
	st.sentAt = [2]uint64{st.sentAt[1], st.stats.PacketsSent}
	if bye {
		packets = append(packets, &rtcp.Goodbye{Sources: []uint32{st.ssrc}})
	}
	if packet, err := rtcp.Marshal(packets); err == nil {
		s.cfg.Send(st.port+1, st.rtcpTo, packet)
	}
}

// receptionReports has a block for the peer if it was heard since the last report (RFC 3550 A.3).
func (st *stream) receptionReports() []rtcp.ReceptionReport {
	src := &st.source
	expected, received := src.expected()-src.expectedPrior, src.received-src.receivedPrior
	if received == 0 {
		return nil
	}
	src.expectedPrior, src.receivedPrior = src.expected(), src.received
	block := rtcp.ReceptionReport{
		SSRC:               src.ssrc,
		TotalLost:          uint32(min(max(src.lost(), 0), 1<<23-1)),
		LastSequenceNumber: uint32(src.highest),
		Jitter:             src.jitter >> 4,
	}
	if expected > received {
		block.FractionLost = uint8((expected - received) << 8 / expected)
	}
	if !st.lastSRAt.IsZero() {
		block.LastSenderReport = st.lastSR
		block.Delay = uint32(st.session.loop.Now().Sub(st.lastSRAt).Seconds() * (1 << 16))
	}
	return []rtcp.ReceptionReport{block}
}

// receiveRTCP reads the report that opens a compound packet. The rest has nothing that we act on:
// it is SIP that ends a stream, not a BYE.
func (st *stream) receiveRTCP(packet []byte) {
	var h rtcp.Header
	if len(packet) > maxPacket || h.Unmarshal(packet) != nil || 4*(int(h.Length)+1) > len(packet) {
		st.stats.Discarded++
		return
	}
	packet = packet[:4*(int(h.Length)+1)]
	now := st.session.loop.Now()
	var (
		sr rtcp.SenderReport
		rr rtcp.ReceiverReport
	)
	switch {
	case h.Type == rtcp.TypeSenderReport && sr.Unmarshal(packet) == nil:
		st.lastSR, st.lastSRAt, rr.Reports = uint32(sr.NTPTime>>16), now, sr.Reports
	case h.Type != rtcp.TypeReceiverReport || rr.Unmarshal(packet) != nil:
		return
	}
	for _, block := range rr.Reports {
		if block.SSRC != st.ssrc {
			continue
		}
		st.stats.RemoteLost = uint64(max(int32(block.TotalLost<<8)>>8, 0)) // 24 bits, signed
		st.stats.RemoteJitter = st.duration(block.Jitter)
		// RFC 3550 6.4.1, figure 2.
		if trip := int32(uint32(ntpTime(now)>>16) - block.LastSenderReport - block.Delay); block.LastSenderReport != 0 && trip >= 0 {
			st.stats.RoundTrip = time.Duration(trip) * time.Second >> 16
		}
	}
}
