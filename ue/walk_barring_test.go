package ue_test

import (
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/stack/uac"
)

// watch is what the network knows, from which it judges whether the UE obeys barring at 0 %.
// It reads none of the UE's events.
type watch struct {
	// shut is the categories that every cell bars at 0 %, in a SIB1 that the UE has had time to read.
	shut []uac.Category
	// lossy says that the radio is impaired, and faulted is when the walk last did something that can break a connection.
	lossy   bool
	faulted time.Time
	// released is true from an RRCRelease that must have arrived, until the next request.
	released bool
	// mayRecover is true while the UE may have lost a connection, whose recovery is exempt (TS 24.501 4.5.5).
	mayRecover bool
	// inEmergency is true while it may have an emergency session, whose signalling is exempt too.
	inEmergency bool
	// barredCall is true from a dialling under barring until the next.
	barredCall bool

	// admission and intercepts, if set, are the walk's answers in the network's place.
	admission  func() gnb.Admission
	intercepts func(*core.UE, nas.Message) bool
}

// shutCells bars some categories everywhere. 7 and 9 go together, as they share a cause.
func (w *walker) shutCells() {
	categories := pick(w, []uac.Category{2, 3, 4, 7, 8, 9}, []uac.Category{2, 4, 7, 8, 9}, []uac.Category{3, 4}, []uac.Category{7, 9})
	w.impair(air.Impairment{})
	w.shut = nil
	for _, barring := range [][]config.Barring{nil, {bar(pick(w, 4*time.Second, 64*time.Second), categories...)}} { // a change, which is announced
		for pci := uint16(1); pci <= 3; pci++ {
			w.must(w.gnb.Change(pci, func(c *config.Cell) { c.Barring = barring }))
		}
	}
	w.run(5 * time.Second) // in which what had passed before gets through
	w.shut = categories
}

func (w *walker) impair(i air.Impairment) {
	if w.lossy || i != (air.Impairment{}) {
		w.fault()
	}
	w.lossy = i != air.Impairment{}
	w.net.Impair(i)
}

func (w *walker) fault() { w.faulted, w.mayRecover = w.clock.Now(), w.mayRecover || !w.released }

func (w *walker) watchTheNetwork() {
	w.released = true
	w.gnb.Script = gnb.Script{
		SetupRequest: func(_ uint16, r *nrrrc.RRCSetupRequestIEs) gnb.Admission {
			return w.onRequest(r.EstablishmentCause.String())
		},
		ResumeRequest:          func(_ uint16, cause nrrrc.ResumeCause) gnb.Admission { return w.onRequest(cause.String()) },
		ReestablishmentRequest: func(uint16, *nrrrc.RRCReestablishmentRequestIEs) gnb.Admission { return w.onRequest("") },
	}
	var completed time.Time
	w.gnb.Script.Uplink = func(m *nrrrc.ULDCCHMessageTypeC1) bool {
		if m.RRCSetupComplete != nil || m.RRCResumeComplete != nil {
			// This connection is the recovery, if one was due.
			completed, w.mayRecover = w.clock.Now(), w.shaky()
		}
		return false
	}
	w.gnb.Script.Downlink = func(m *nrrrc.DLDCCHMessageTypeC1) {
		if m.RRCRelease != nil && !w.mayRecover && completed.After(w.faulted) {
			w.released = m.RRCRelease.CriticalExtensions.RRCRelease.SuspendConfig == nil
		}
	}
	w.core.Script.Uplink = func(u *core.UE, msg nas.Message) bool {
		switch m := msg.(type) {
		case *nas.ULNASTransport:
			w.inEmergency = w.inEmergency || m.RequestType != nil && *m.RequestType == nas.RequestInitialEmergency
		case *nas.RegistrationRequest:
			w.inEmergency = w.inEmergency && m.RegistrationType.Kind != nas.InitialRegistration
		}
		return w.intercepts != nil && w.intercepts(u, msg)
	}
	w.ims.Script.Trace = func(m *sip.Message, uplink bool) {
		if uplink && m.Method == sip.Invite && m.ToTag() == "" && !strings.HasPrefix(m.URI, "urn:") && w.barredCall {
			w.t.Errorf("%v: an INVITE got through the barring of category 4", w.clock.Now())
		}
	}
}

// shaky reports whether a fault may yet break a connection.
func (w *walker) shaky() bool { return w.lossy || w.clock.Now().Sub(w.faulted) < 5*time.Second }

// onRequest judges a request for a connection by its cause (TS 24.501 table 4.5.6.1).
func (w *walker) onRequest(cause string) (a gnb.Admission) {
	category, known := map[string]uac.Category{"emergency": 2, "mo-Signalling": 3, "mo-Data": 7, "rna-Update": 8}[cause]
	exempt := w.mayRecover && category != uac.RNAUpdate || category == uac.Emergency && w.inEmergency ||
		category == uac.MOData && !w.config.UE.IMS.Disabled // an IMS registration that is going on has that cause too
	if known && slices.Contains(w.shut, category) && !exempt {
		w.t.Errorf("%v: a request for %s got through the barring of category %d", w.clock.Now(), cause, category)
	}
	if w.admission != nil {
		a = w.admission()
	}
	if w.released = false; w.shaky() || a.Ignore {
		w.mayRecover = true
	}
	return a
}
