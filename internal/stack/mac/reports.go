package mac

import (
	"time"

	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

const (
	groups = 8 // logical channel groups

	shortBSRSize    = 2
	longBSRBaseSize = 3 // the subheader and the bitmap
	phrSize         = 3
)

// reports is the state of SR, BSR and PHR (TS 38.321 5.4.4 to 5.4.6). A zero time is a timer
// that does not run.
type reports struct {
	regularBSR  bool
	periodicBSR time.Time
	srDelay     time.Time // logicalChannelSR-DelayTimer

	srPending bool
	srID      int8 // of the channel that triggered the BSR
	srCounter int

	phrDue                   bool
	phrPeriodic, phrProhibit time.Time
	phrPathLoss              uint8
}

// Update looks for new data, and asks for a grant if it needs one. Call it after anything that
// may have given a channel something to send.
func (m *Entity) Update() {
	if m.crnti == 0 {
		return
	}
	now := m.Loop.Now()
	m.noteNewData(now)
	if m.regularBSR && !m.srPending && !m.Accessing() {
		m.srPending, m.srCounter = true, 0
		if wait := m.srDelay.Sub(now); wait > 0 {
			m.tSR.Start(wait)
		} else {
			m.signalSR()
		}
	}
}

// noteNewData triggers a regular BSR if the most urgent channel with data had none before, and
// outranks all that had.
func (m *Entity) noteNewData(now time.Time) {
	var first *Channel
	waiting := false // data of first's priority was there already
	for _, c := range m.channels {
		had := c.hadData
		if c.hadData = c.Group != None && c.Source.Pending() > 0; !c.hadData {
			continue
		}
		if first == nil {
			first = c
		}
		waiting = waiting || had && c.Priority == first.Priority
	}
	if first != nil && !waiting {
		m.triggerBSR(first, now)
	}
}

func (m *Entity) triggerBSR(c *Channel, now time.Time) {
	if m.srPending && (m.srCounter == 0 || m.srID != c.SR) {
		m.cancelSR() // the more urgent channel's request takes its place
	}
	m.regularBSR, m.srID, m.srDelay = true, c.SR, time.Time{}
	if c.SRDelay {
		m.srDelay = after(now, m.config.SRDelay)
	}
}

func (m *Entity) onRetxBSR() {
	for _, c := range m.channels {
		c.hadData = false
	}
	m.Update()
}

func (m *Entity) cancelSR() {
	m.srPending = false
	m.tSR.Stop()
}

// signalSR is TS 38.321 5.4.4.
func (m *Entity) signalSR() {
	if m.srID == None || m.uplinkReleased || !m.aligned {
		m.StartAccess(nil)
		return
	}
	c := m.config.SR[m.srID]
	period := m.config.srPeriod(m.srID)
	switch {
	case c.TransMax == 0 || period == 0:
		m.StartAccess(nil)
	case m.srCounter < c.TransMax:
		m.srCounter++
		m.Adapter.RequestGrant(uint8(m.srID))
		m.tSR.Start(max(c.Prohibit, period))
	default:
		m.uplinkReleased = true
		m.Adapter.Reset(phyadapter.ReleaseUplink)
		m.StartAccess(nil)
	}
}

// volumes is the octets that wait in each logical channel group.
type volumes [groups]int

func (m *Entity) volumes() (v volumes) {
	for _, c := range m.channels {
		if c.Group != None {
			v[c.Group] += c.Source.Pending()
		}
	}
	return v
}

func (v volumes) groups() (n int) {
	for _, octets := range v {
		n += min(octets, 1)
	}
	return n
}

func (v volumes) reportSize() int {
	if n := v.groups(); n > 1 {
		return longBSRBaseSize + n
	}
	return shortBSRSize
}

// put writes a regular or periodic BSR.
func (v volumes) put(dst []byte) int {
	if v.groups() > 1 {
		return v.putLong(dst, LongBSR, 0xff)
	}
	group := 0
	for g, octets := range v {
		if octets > 0 {
			group = g
		}
	}
	return v.putShort(dst, ShortBSR, group)
}

func (v volumes) putShort(dst []byte, id LCID, group int) int {
	dst[0], dst[1] = byte(id), byte(group)<<5|levelIndex(shortLevels, v[group])
	return shortBSRSize
}

// putLong marks every group with data, and gives the sizes of those among them in chosen.
func (v volumes) putLong(dst []byte, id LCID, chosen uint8) int {
	n, bitmap := longBSRBaseSize, byte(0)
	for g, octets := range v {
		if octets == 0 {
			continue
		}
		if bitmap |= 1 << g; chosen>>g&1 != 0 {
			dst[n] = levelIndex(longLevels, octets)
			n++
		}
	}
	dst[0], dst[1], dst[2] = byte(id), byte(n-2), bitmap
	return n
}

// putPaddingBSR writes the fullest BSR that fits, and reports whether it is not truncated.
func (m *Entity) putPaddingBSR(dst []byte, v volumes) (n int, whole bool) {
	switch {
	case len(dst) < shortBSRSize:
		return 0, false
	case len(dst) >= longBSRBaseSize+v.groups():
		return v.putLong(dst, LongBSR, 0xff), true
	case v.groups() <= 1:
		return v.put(dst), true
	}
	var chosen uint8
	room := len(dst) - longBSRBaseSize
	for _, c := range m.channels {
		switch {
		case c.Group == None || v[c.Group] == 0 || chosen>>c.Group&1 != 0:
		case len(dst) == shortBSRSize && c.Source.Pending() > 0:
			return v.putShort(dst, ShortTruncatedBSR, int(c.Group)), false
		case room > 0:
			chosen |= 1 << c.Group
			room--
		}
	}
	return v.putLong(dst, LongTruncatedBSR, chosen), false
}

// afterAssembly cancels what the PDU has made needless. reported says that it holds a whole BSR.
func (m *Entity) afterAssembly(left volumes, reported bool, now time.Time) {
	for _, c := range m.channels {
		c.hadData = c.Group != None && c.Source.Pending() > 0
	}
	if reported {
		m.periodicBSR = after(now, m.config.PeriodicBSR)
	}
	if reported || left.groups() == 0 {
		m.regularBSR = false
		m.cancelSR()
	}
	// With nothing waiting, retxBSR-Timer's expiry would do nothing.
	if left.groups() > 0 {
		m.tRetxBSR.Start(m.config.RetxBSR)
	} else {
		m.tRetxBSR.Stop()
	}
}

func (m *Entity) headroomDue(g phyadapter.Grant, now time.Time) bool {
	c := m.config.PHR
	change := int(g.PathLoss) - int(m.phrPathLoss)
	return c.Enabled && (m.phrDue || !m.phrPeriodic.IsZero() && !now.Before(m.phrPeriodic) ||
		c.PathLossChange > 0 && max(change, -change) > c.PathLossChange && !now.Before(m.phrProhibit))
}

// putPHR writes a single entry PHR (TS 38.321 6.1.3.8). Its levels are those of TS 38.133 10.1.17 and 10.1.18.
func (m *Entity) putPHR(dst []byte, g phyadapter.Grant, now time.Time) int {
	ph := int(g.Headroom) + 33
	if g.Headroom > 22 {
		ph = 55 + (int(g.Headroom)-22)/2
	}
	dst[0], dst[1], dst[2] = byte(SingleEntryPHR), byte(min(max(ph, 0), 63)), byte(min(max(int(g.PCMax)+30, 0), 63))
	m.headroomReported(g, now)
	return phrSize
}

func (m *Entity) headroomReported(g phyadapter.Grant, now time.Time) {
	m.phrDue, m.phrPathLoss = false, g.PathLoss
	m.phrPeriodic, m.phrProhibit = after(now, m.config.PHR.Periodic), after(now, m.config.PHR.Prohibit)
}
