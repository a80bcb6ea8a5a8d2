package gsml3

// SpeechVersion is a codec in a bearer capability (table 10.5.103).
type SpeechVersion uint8

// The versions that have names here.
const (
	FullRateV1 SpeechVersion = 0
	FullRateV3 SpeechVersion = 4 // AMR
)

// Bearer is a bearer capability (10.5.4.5), as far as speech needs it. It is written for full rate only.
type Bearer struct {
	// Transfer is the coding standard, the transfer mode and the transfer capability. Zero is speech.
	Transfer uint8
	// Versions are a mobile's, best first.
	Versions []SpeechVersion
}

func (b *Bearer) code(c *coder) {
	const fullRateOnly = 1
	more := len(b.Versions) > 0
	c.not(&more)
	c.fixed(fullRateOnly, 2)
	bits(c, &b.Transfer, 5)
	for i := 0; more && c.err == nil; i++ {
		if c.reading {
			b.Versions = append(b.Versions, 0)
		}
		more = i < len(b.Versions)-1
		c.not(&more)
		c.fixed(0, 3)
		bits(c, &b.Versions[i], 4)
	}
}

// Number is a called or calling party's number (10.5.4.7, 10.5.4.9). An international one begins with "+".
type Number string

// MaxNumber is the most digits of a called number.
const MaxNumber = 80

func (n *Number) code(c *coder) {
	const international, isdn = 1, 1
	var kind uint8
	digits, last := string(*n), true
	if digits != "" && digits[0] == '+' {
		kind, digits = international, digits[1:]
	}
	c.flag(&last)
	bits(c, &kind, 3)
	c.fixed(isdn, 4)
	if !last {
		c.fixed(0, 8) // presentation and screening
	}
	if c.digits(&digits, dialledDigits); len(digits) > MaxNumber {
		c.fail("a number has more than %d digits", MaxNumber)
	}
	if c.reading {
		if *n = Number(digits); kind == international && digits != "" {
			*n = "+" + *n
		}
	}
}

// ServiceCategory is the emergency services that are called (10.5.4.33).
type ServiceCategory uint8

// The categories of an eCall. The five bits below them are police, ambulance, fire brigade, marine guard and mountain rescue.
const (
	ManualECall    ServiceCategory = 1 << 5
	AutomaticECall ServiceCategory = 1 << 6
)

func (s *ServiceCategory) code(c *coder) { bits(c, s, 8) }

// gsmStandard leads the elements that name a coding standard and a location.
const gsmStandard = 0b110

// Cause is 10.5.4.11, without diagnostics.
type Cause struct {
	// Location is zero for the user.
	Location uint8
	Value    CCCause
}

func (v *Cause) code(c *coder) {
	last := true
	c.flag(&last)
	c.fixed(gsmStandard, 3)
	bits(c, &v.Location, 4)
	if !last {
		c.fixed(0, 8) // the recommendation
	}
	c.fixed(1, 1)
	bits(c, &v.Value, 7)
}

// ProgressIndicator is the description in a progress indicator (10.5.4.21).
type ProgressIndicator uint8

func (p *ProgressIndicator) code(c *coder) {
	const localNetwork = 2
	c.fixed(1<<7|gsmStandard<<4|localNetwork, 8)
	c.fixed(1, 1)
	bits(c, p, 7)
}

// CallState is a mobile's state of call control, as 10.5.4.6 numbers it.
type CallState uint8

// The states of 5.1.2.1 that a speech call goes through.
const (
	Null                  CallState = 0
	CallInitiated         CallState = 1
	ConnectionPending     CallState = 2
	OriginatingProceeding CallState = 3
	CallDelivered         CallState = 4
	CallReceived          CallState = 7
	ConnectRequest        CallState = 8
	Active                CallState = 10
	DisconnectRequest     CallState = 11
	ReleaseRequest        CallState = 19
)

// Setup is 9.3.23, in both directions.
type Setup struct {
	Transaction
	Bearer          *Bearer
	Calling, Called *Number
	HideCaller      bool // CLIR invocation
}

func (m *Setup) code(c *coder) {
	c.options(optional(0x04, formatTLV, &m.Bearer), unused(0x34, 1), optional(0x5c, formatTLV, &m.Calling),
		optional(0x5e, formatTLV, &m.Called), marker(0xa2, &m.HideCaller))
}

// EmergencySetup is 9.3.8.
type EmergencySetup struct {
	Transaction
	Bearer   *Bearer
	Category *ServiceCategory
}

func (m *EmergencySetup) code(c *coder) {
	c.options(optional(0x04, formatTLV, &m.Bearer), optional(0x2e, formatTLV, &m.Category))
}

// CallProceeding is 9.3.3.
type CallProceeding struct {
	Transaction
	Progress *ProgressIndicator
}

func (m *CallProceeding) code(c *coder) {
	c.options(unused(0x04, formatTLV), optional(0x1e, formatTLV, &m.Progress))
}

// CallConfirmed is 9.3.2.
type CallConfirmed struct {
	Transaction
	Bearer *Bearer
}

func (m *CallConfirmed) code(c *coder) {
	c.options(optional(0x04, formatTLV, &m.Bearer), unused(0x08, formatTLV))
}

// Alerting is 9.3.1.
type Alerting struct{ Transaction }

func (*Alerting) code(c *coder) { c.options() }

// Progress is 9.3.17.
type Progress struct {
	Transaction
	Progress ProgressIndicator
}

func (m *Progress) code(c *coder) {
	c.lv(m.Progress.code)
	c.options()
}

// Connect is 9.3.5.
type Connect struct{ Transaction }

func (*Connect) code(c *coder) { c.options() }

// ConnectAcknowledge is 9.3.6.
type ConnectAcknowledge struct{ Transaction }

func (*ConnectAcknowledge) code(c *coder) { c.options() }

// Disconnect is 9.3.7.
type Disconnect struct {
	Transaction
	Cause Cause
}

func (m *Disconnect) code(c *coder) {
	c.lv(m.Cause.code)
	c.options()
}

// Release is 9.3.18.
type Release struct {
	Transaction
	Cause, SecondCause *Cause
}

func (m *Release) code(c *coder) {
	c.options(optional(0x08, formatTLV, &m.Cause), optional(0x08, formatTLV, &m.SecondCause))
}

// ReleaseComplete is 9.3.19.
type ReleaseComplete struct {
	Transaction
	Cause *Cause
}

func (m *ReleaseComplete) code(c *coder) { c.options(optional(0x08, formatTLV, &m.Cause)) }

// Key is a keypad facility (10.5.4.17): a character of IA5.
type Key uint8

func (k *Key) code(c *coder) {
	c.fixed(0, 1)
	bits(c, k, 7)
}

// StartDTMF is 9.3.24.
type StartDTMF struct {
	Transaction
	Key Key
}

func (m *StartDTMF) code(c *coder) {
	c.fixed(0x2c, 8)
	m.Key.code(c)
}

// StartDTMFAcknowledge is 9.3.25.
type StartDTMFAcknowledge struct {
	Transaction
	Key Key
}

func (m *StartDTMFAcknowledge) code(c *coder) {
	c.fixed(0x2c, 8)
	m.Key.code(c)
}

// StartDTMFReject is 9.3.26.
type StartDTMFReject struct {
	Transaction
	Cause Cause
}

func (m *StartDTMFReject) code(c *coder) { c.lv(m.Cause.code) }

// StopDTMF is 9.3.29.
type StopDTMF struct{ Transaction }

func (*StopDTMF) code(c *coder) { c.options() }

// StopDTMFAcknowledge is 9.3.30.
type StopDTMFAcknowledge struct{ Transaction }

func (*StopDTMFAcknowledge) code(c *coder) { c.options() }

// StatusEnquiry is 9.3.28.
type StatusEnquiry struct{ Transaction }

func (*StatusEnquiry) code(c *coder) { c.options() }

// Status is 9.3.27.
type Status struct {
	Transaction
	Cause Cause
	State CallState
}

func (m *Status) code(c *coder) {
	c.lv(m.Cause.code)
	c.fixed(gsmStandard>>1, 2)
	bits(c, &m.State, 6)
}

// Notify is 9.3.16.
type Notify struct {
	Transaction
	Indicator uint8
}

func (m *Notify) code(c *coder) { bits(c, &m.Indicator, 8) }
