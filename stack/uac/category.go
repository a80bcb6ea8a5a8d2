package uac

import "fmt"

// Category is an access category, 0 to 63 (TS 24.501 table 4.5.2.2).
type Category uint8

// The standardised access categories.
const (
	MTAccess        Category = 0
	DelayTolerant   Category = 1
	Emergency       Category = 2
	MOSignalling    Category = 3
	MOVoice         Category = 4
	MOVideo         Category = 5
	MOSMS           Category = 6
	MOData          Category = 7
	RNAUpdate       Category = 8
	IMSRegistration Category = 9

	MaxCategory Category = 63
)

func (c Category) String() string {
	names := [...]string{
		"MT access", "delay tolerant", "emergency", "MO signalling", "MO voice", "MO video",
		"MO SMS", "MO data", "RNA update", "IMS registration",
	}
	if int(c) < len(names) {
		return fmt.Sprintf("%d (%s)", c, names[c])
	}
	return fmt.Sprintf("%d", c)
}

// Purposes says what an access attempt is for. One attempt may have several.
type Purposes uint8

// The purposes that the rules of TS 24.501 table 4.5.2.2 tell apart.
const (
	ForPaging Purposes = 1 << iota
	ForEmergency
	ForVoice
	ForVideo
	ForSMS
	ForIMSRegistration
	ForSignalling // a 5GMM specific procedure
	ForData       // a connection management or NAS transport procedure, or a user packet
)

// Rule is a rule's number in TS 24.501 table 4.5.2.2.
type Rule string

// rules is in the table's order: the first that matches decides.
var rules = []struct {
	number   Rule
	purpose  Purposes
	category Category
}{
	{"1", ForPaging, MTAccess},
	{"2", ForEmergency, Emergency},
	{"5", ForVoice, MOVoice},
	{"6", ForVideo, MOVideo},
	{"7", ForSMS, MOSMS},
	{"7.1", ForIMSRegistration, IMSRegistration},
	{"8", ForSignalling, MOSignalling},
}

// Cause is an RRC establishment cause, by its name in TS 38.331.
type Cause string

// The establishment causes.
const (
	CauseEmergency    Cause = "emergency"
	CauseHighPriority Cause = "highPriorityAccess"
	CauseMTAccess     Cause = "mt-Access"
	CauseMOSignalling Cause = "mo-Signalling"
	CauseMOData       Cause = "mo-Data"
	CauseMOVoiceCall  Cause = "mo-VoiceCall"
	CauseMOVideoCall  Cause = "mo-VideoCall"
	CauseMOSMS        Cause = "mo-SMS"
	CauseMPS          Cause = "mps-PriorityAccess"
	CauseMCS          Cause = "mcs-PriorityAccess"
)

// Attempt is a classified access attempt: all that RRC needs to check it.
type Attempt struct {
	Identities Identities
	Category   Category
	Rule       Rule
	Cause      Cause
	// Ongoing marks an attempt for a service that has passed the check already (TS 24.501 4.5.5).
	Ongoing bool
}

// Classify gives an attempt its category (TS 24.501 4.5.2) and establishment cause (4.5.6).
func Classify(ids Identities, purposes Purposes) Attempt {
	a := Attempt{Identities: ids, Category: MOData, Rule: "9"}
	for _, r := range rules {
		if purposes&r.purpose != 0 {
			a.Category, a.Rule = r.category, r.number
			break
		}
	}
	a.Cause = cause(ids, a.Category)
	return a
}

// cause is TS 24.501 table 4.5.6.1.
func cause(ids Identities, c Category) Cause {
	switch {
	case ids.Has(MPS):
		return CauseMPS
	case ids.Has(MCS):
		return CauseMCS
	case ids.HighPriority():
		return CauseHighPriority
	case c == MTAccess:
		return CauseMTAccess
	case c == Emergency:
		return CauseEmergency
	case c == MOSignalling:
		return CauseMOSignalling
	case c == MOVoice:
		return CauseMOVoiceCall
	case c == MOVideo:
		return CauseMOVideoCall
	case c == MOSMS:
		return CauseMOSMS
	}
	return CauseMOData
}
