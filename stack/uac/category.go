package uac

import (
	"fmt"
	"slices"
)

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
	if c >= FirstOperatorCategory {
		return fmt.Sprintf("%d (operator-defined)", c)
	}
	return fmt.Sprintf("%d", c)
}

// Purposes says what an access attempt is for. One attempt may have several.
type Purposes uint16

// The purposes that the rules of TS 24.501 table 4.5.2.2 tell apart.
const (
	ForPaging Purposes = 1 << iota
	ForEmergency
	ForVoice
	ForVideo
	ForSMS
	ForIMSRegistration
	ForSignalling // a 5GMM specific procedure
	ForData       // a connection management or NAS transport procedure
	ForPacket     // an uplink packet of a session whose user plane is suspended
)

// Rule is a rule's number in TS 24.501 tables 4.5.2.2 and 4.5.2A.2, which agree.
type Rule string

type rule struct {
	number   Rule
	purpose  Purposes
	category Category
}

// rules is in the table's order: the first that matches decides. Rules 3 and 4 do not go by
// purpose, and come in Classify. The others are for what the UE never does: NB-N1 mode (3.1),
// location requests (8.1) and policy provisioning (8.2).
var rules = []rule{
	{"1", ForPaging, MTAccess},
	{"2", ForEmergency, Emergency},
	{"5", ForVoice, MOVoice},
	{"6", ForVideo, MOVideo},
	{"7", ForSMS, MOSMS},
	{"7.1", ForIMSRegistration, IMSRegistration},
	{"8", ForSignalling, MOSignalling},
	{"9", ForData, MOData},
	{"10", ForPacket, MOData},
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
	// CauseRNAUpdate is a cause to resume only.
	CauseRNAUpdate Cause = "rna-Update"
)

// Attempt is a classified access attempt: all that RRC needs to check it.
type Attempt struct {
	Identities Identities
	Category   Category
	Rule       Rule
	Cause      Cause
	// Ongoing marks an attempt that must not be barred twice: one for a service that has passed
	// the check already, or to recover a connection (TS 24.501 4.5.5).
	Ongoing bool
	// MPSRedirect marks one that follows a release with redirection and mpsPriorityIndication.
	MPSRedirect bool
}

// Caller is what classifying needs to know of the UE, in the network that it has selected.
type Caller struct {
	Identities Identities
	// Definitions are the operator-defined categories that are valid there.
	Definitions []Definition
	// DelayTolerant is the answer of Subscription.DelayTolerant.
	DelayTolerant bool
}

// Classify gives an attempt its category (TS 24.501 4.5.2) and establishment cause (4.5.6).
// session is nil unless the attempt is for one.
func (c Caller) Classify(purposes Purposes, session *Session) Attempt {
	standard := rule{number: "9", category: MOData}
	if i := slices.IndexFunc(rules, func(r rule) bool { return purposes&r.purpose != 0 }); i >= 0 {
		standard = rules[i]
	}
	var defined *Definition
	if session != nil && purposes&ForSignalling == 0 { // 4.5.3: a 5GMM specific procedure skips the definitions
		defined = definitionFor(c.Definitions, *session)
	}
	a := Attempt{Identities: c.Identities, Category: standard.category, Rule: standard.number, Cause: cause(c.Identities, standard.category)}
	switch {
	case standard.category == MTAccess, standard.category == Emergency:
	case defined != nil:
		a.Category, a.Rule, a.Cause = defined.Category, "3", cause(c.Identities, defined.causeCategory())
	case c.DelayTolerant: // the standard category still gives the cause (note 6)
		a.Category, a.Rule = DelayTolerant, "4"
	}
	return a
}

// Classify is Caller.Classify for a UE to which rules 3 and 4 do not apply.
func Classify(ids Identities, purposes Purposes) Attempt {
	return Caller{Identities: ids}.Classify(purposes, nil)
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
