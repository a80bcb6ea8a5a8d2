package gsm

import (
	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// purpose is why a connection is wanted.
type purpose uint8

const (
	forPaging purpose = iota
	forEmergency
	forCall
	forUpdate
	forDetach
)

// attempts gives each purpose the category of NR that is nearest, and its establishment cause.
var attempts = [...]struct {
	category uac.Category
	cause    uac.Cause
}{
	forPaging:    {uac.MTAccess, "answer to paging"},
	forEmergency: {uac.Emergency, "emergency call"},
	forCall:      {uac.MOVoice, "originating call"},
	forUpdate:    {uac.MOSignalling, "location updating"},
	forDetach:    {uac.MOSignalling, "IMSI detach"},
}

// The rules of an access_check event.
const (
	byClass uac.Rule = "class"
	byEAB   uac.Rule = "eab"
	byWait  uac.Rule = "t3122"
)

const (
	ordinaryClasses gsml3.Classes = 1<<10 - 1
	specialClasses  gsml3.Classes = 0x1f << 11
)

// permit proves that an attempt has passed the check. Only check makes one.
type permit struct{ purpose }

// classes is the access classes that are valid in the serving network (TS 22.011 4.2).
func (m *Mobile) classes() gsml3.Classes {
	valid := m.subscription.Identities(ident.NetworkID{PLMN: m.lai.PLMN}, uac.Indicators{})
	return gsml3.Classes(m.subscription.Classes)&ordinaryClasses | gsml3.Classes(valid)&specialClasses
}

// barredByEAB is the preliminary access barring check of TS 44.018 3.3.1.4, short of its two exemptions.
func (m *Mobile) barredByEAB() bool {
	if m.cell.si.SI21 == nil {
		return false
	}
	audiences := [4]uac.Audience{gsml3.EABAll: uac.AudienceA, gsml3.EABRoaming: uac.AudienceB, gsml3.EABNotPreferred: uac.AudienceC}
	for _, eab := range m.cell.eab {
		if eab != nil && m.subscription.DelayTolerant(ident.NetworkID{PLMN: m.lai.PLMN}, audiences[eab.Subcategory], false) &&
			m.classes()&ordinaryClasses&^eab.Barred == 0 {
			return true
		}
	}
	return false
}

// decide is TS 44.018 3.3.1.1.1 and 3.3.1.4.
func (m *Mobile) decide(p purpose) (rule uac.Rule, reason uac.Reason, barred string) {
	broadcast := m.cell.si.RACH.Barred
	authorized := m.classes() &^ broadcast
	switch {
	case m.t3122.Running() && (p != forEmergency || m.emergencyRefused):
		return byWait, uac.T3122Running, "the cell told the UE to wait (T3122)"
	case m.config.SkipBarring:
		return byClass, uac.SwitchedOff, ""
	case authorized&specialClasses != 0:
		return byClass, uac.ExemptIdentity, ""
	case p == forEmergency && broadcast&gsml3.EmergencyClass != 0:
		return byClass, uac.ClassBarred, "the cell keeps emergency calls to the classes 11 to 15"
	case p == forEmergency:
		return byClass, uac.NoBarring, ""
	case m.barredByEAB():
		return byEAB, uac.EABBarred, "the USIM is configured for extended access barring, and the cell's system information 21 bars its class"
	case authorized == 0:
		return byClass, uac.ClassBarred, "the cell bars the USIM's access class"
	}
	return byClass, uac.NoBarring, ""
}

// check is the one gate before random access.
func (m *Mobile) check(p purpose) (permit, *modem.Failure) {
	rule, reason, barred := m.decide(p)
	e := trace.AccessCheck{
		Identities: uac.Identities(m.classes()).List(), Category: attempts[p].category, Cause: attempts[p].cause,
		Rule: rule, Reason: reason, Barred: barred != "", Hint: barred, RAT: modem.GSM,
	}
	f := failure(modem.Barred, "access barred: %s", barred)
	if rule == byWait {
		f.Wait = m.t3122.Remaining()
		e.Timer = trace.InSeconds(f.Wait)
	}
	if m.config.Trace.Emit(e); e.Barred {
		return permit{}, f
	}
	return permit{p}, nil
}

// barringChanged lets a location updating that was barred be checked again (4.4.4.9 a).
func (m *Mobile) barringChanged() { m.updateBarred = nil }

// properties is the Device properties IE (1.8). It says low priority in an emergency call too, as
// TS 51.010-1 26.9.6.1.3 expects, though later releases of 1.8 exempt that.
func (m *Mobile) properties() *gsml3.DeviceProperties {
	if !m.subscription.LowPriority {
		return nil
	}
	return &gsml3.DeviceProperties{LowPriority: m.classes()&specialClasses == 0}
}
