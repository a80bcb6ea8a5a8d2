package eap

// Subtype is the kind of an EAP-AKA' message (RFC 4187 11).
type Subtype uint8

// The subtypes. 5G has no fast re-authentication (TS 33.501 F.3).
const (
	AKAChallenge              Subtype = 1
	AKAAuthenticationReject   Subtype = 2
	AKASynchronizationFailure Subtype = 4
	AKAIdentity               Subtype = 5
	AKANotification           Subtype = 12
	AKAClientError            Subtype = 14
)

// The attribute types (RFC 4187 11, RFC 5448 6).
const (
	atRAND         = 1
	atAUTN         = 2
	atRES          = 3
	atAUTS         = 4
	atMAC          = 11
	atNotification = 12
	atIdentity     = 14
	atClientError  = 22
	atKDFInput     = 23
	atKDF          = 24
	atCheckcode    = 134
	atResultInd    = 135

	firstSkippable = 128
)

// IDRequest is the attribute by which a server asks for an identity. Zero is none.
type IDRequest uint8

// The identity requests, by their attribute types.
const (
	PermanentID IDRequest = 10
	AnyID       IDRequest = 13
	FullAuthID  IDRequest = 17
)

// KDF names a key derivation function (RFC 5448 3.2).
type KDF uint16

// KDFPrime is the derivation with CK' and IK', the only one that 5G uses.
const KDFPrime KDF = 1

// Notification is the code in AT_NOTIFICATION (RFC 4187 10.19).
type Notification uint16

// The notification codes.
const (
	FailureAfterAuthentication Notification = 0
	TemporarilyDenied          Notification = 1026
	NotSubscribed              Notification = 1031
	GeneralFailure             Notification = 16384
	SuccessNotification        Notification = 32768
)

// Failed reports whether the S bit is clear.
func (n Notification) Failed() bool { return n&0x8000 == 0 }

// AfterChallenge reports whether the P bit is clear, in which case AT_MAC protects the round.
func (n Notification) AfterChallenge() bool { return n&0x4000 == 0 }

// ClientErrorCode is the code in AT_CLIENT_ERROR_CODE (RFC 4187 10.20).
type ClientErrorCode uint16

// UnableToProcess is the only client error of EAP-AKA'.
const UnableToProcess ClientErrorCode = 0

// Attribute is a skippable attribute that this package does not interpret.
type Attribute struct {
	Type  uint8  // 128 or more
	Value []byte // all that follows the length octet: 2, 6, 10, ... octets
}

// AKA is an EAP-AKA' message. A field at its zero value is an absent attribute.
// AT_MAC covers the encoded packet, so Marshal and VerifyMAC deal with it.
type AKA struct {
	Subtype      Subtype
	RAND, AUTN   *[16]byte
	RES          []byte // 4 to 16 octets
	AUTS         *[14]byte
	KDFs         []KDF  // in the sender's order of preference
	KDFInput     string // the network name
	Checkcode    []byte // a SHA-256 hash; or empty and not nil, to say that no identity was exchanged
	ResultInd    bool
	IDRequest    IDRequest
	Identity     string
	Notification *Notification
	ClientError  *ClientErrorCode
	Skipped      []Attribute
}
