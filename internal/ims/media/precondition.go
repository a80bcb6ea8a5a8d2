package media

import "github.com/pion/sdp/v3"

// qosLines is the segmented status of RFC 3312 5, as its writer sees it.
type qosLines struct {
	present         bool
	local, remote   bool // curr: the resources are there
	localMandatory  bool // des
	remoteMandatory bool
	confirm         bool // conf: the writer asks to be told of the reader's resources
}

func (q *qosLines) read(key string, f []string) {
	if len(f) < 3 || f[0] != "qos" {
		return
	}
	switch {
	case key == "curr" && f[1] == "local":
		q.present, q.local = true, f[2] != "none"
	case key == "des" && f[2] == "local":
		q.present, q.localMandatory = true, f[1] == "mandatory"
	}
}

func (q qosLines) describe(md *sdp.MediaDescription) {
	if !q.present {
		return
	}
	status := func(met bool) string {
		if met {
			return "sendrecv"
		}
		return "none"
	}
	strength := "optional"
	if q.remoteMandatory {
		strength = "mandatory"
	}
	md.WithValueAttribute("curr", "qos local "+status(q.local)).
		WithValueAttribute("curr", "qos remote "+status(q.remote)).
		WithValueAttribute("des", "qos mandatory local sendrecv").
		WithValueAttribute("des", "qos "+strength+" remote sendrecv")
	if q.confirm {
		md.WithValueAttribute("conf", "qos remote sendrecv")
	}
}

// preconditions is the state of the whole session.
type preconditions struct {
	inUse bool
	told  bool // the last exchange said that our resources are there
}

// qosLines is our status for a stream, given the peer's (TS 24.229 6.1.2, 6.1.3).
func (s *Session) qosLines(peer qosLines, answering bool) qosLines {
	if !s.qos.inUse {
		return qosLines{}
	}
	return qosLines{
		present: true, local: s.reserved, remote: peer.local,
		remoteMandatory: peer.localMandatory,
		confirm:         answering && peer.localMandatory && !peer.local,
	}
}

// SetReserved says whether our own QoS resources are in place.
func (s *Session) SetReserved(reserved bool) { s.reserved = reserved }

// UsesPreconditions reports whether preconditions are configured and the peer, if it has been
// heard from, has them too.
func (s *Session) UsesPreconditions() bool { return s.qos.inUse }

// PreconditionsMet reports whether the user may be alerted: both ends have their resources, or
// preconditions are not in use.
func (s *Session) PreconditionsMet() bool {
	if !s.qos.inUse {
		return true
	}
	for _, st := range s.streams {
		if st.active && st.peerQoS.localMandatory && !st.peerQoS.local {
			return false
		}
	}
	return s.reserved && s.agreed != nil
}

// NeedsUpdate reports whether our resources have come since the peer was last told, so that a new
// offer is due, in an UPDATE or PRACK (RFC 3312 7).
func (s *Session) NeedsUpdate() bool {
	return s.qos.inUse && s.reserved && !s.qos.told && s.agreed != nil && s.offered == nil
}
