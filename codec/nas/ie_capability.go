package nas

// MMCapability is the 5GMM capability (9.11.3.1).
type MMCapability struct {
	S1Mode     bool `bits:"1"`
	HOAttach   bool `bits:"2"`
	LPP        bool `bits:"3"`
	RestrictEC bool `bits:"4"`
	CPCIoT     bool `bits:"5"`
	NoN3Data   bool `bits:"6"`
	IPHCCPCIoT bool `bits:"7"`
	SGC        bool `bits:"8"`

	SRVCC    bool `bits:"2:1"`
	UPCIoT   bool `bits:"2:2"`
	V2X      bool `bits:"2:3"`
	V2XCEPC5 bool `bits:"2:4"`
	V2XCNPC5 bool `bits:"2:5"`
	LCS      bool `bits:"2:6"`
	NSSAA    bool `bits:"2:7"`
	RACS     bool `bits:"2:8"`

	CAG          bool `bits:"3:1"`
	WUSA         bool `bits:"3:2"`
	MultipleUP   bool `bits:"3:3"`
	EHCCPCIoT    bool `bits:"3:4"`
	ERNSSAI      bool `bits:"3:5"` // extended rejected NSSAI
	ProSeDD      bool `bits:"3:6"`
	ProSeDC      bool `bits:"3:7"`
	ProSeL2Relay bool `bits:"3:8"`

	ProSeL3Relay  bool `bits:"4:1"`
	ProSeL2Remote bool `bits:"4:2"`
	ProSeL3Remote bool `bits:"4:3"`
	NRPSSI        bool `bits:"4:4"`
	NCR           bool `bits:"4:5"`
	PIV           bool `bits:"4:6"`
	RPR           bool `bits:"4:7"`
	PR            bool `bits:"4:8"`

	NSSRG             bool `bits:"5:1"`
	MINT              bool `bits:"5:2"`
	EventNotification bool `bits:"5:3"`
	SSNPNSI           bool `bits:"5:4"`
	ExCAG             bool `bits:"5:5"`
	NSAG              bool `bits:"5:6"`
	UAS               bool `bits:"5:7"`

	// Length is the number of octets received. Encode writes at least so many, and as
	// many as the set fields need.
	Length uint8 `bits:"length" json:"-"`
}

// SMCapability is the 5GSM capability (9.11.4.1).
type SMCapability struct {
	ReflectiveQoS  bool  `bits:"1"`
	MultiHomedIPv6 bool  `bits:"2"`
	EthernetInS1   bool  `bits:"3"`
	ATSSS          uint8 `bits:"4-7"`
	TPMIC          bool  `bits:"8"`

	APMQF bool `bits:"2:1"`

	// Length is the number of octets received. Encode writes at least so many, and as
	// many as the set fields need.
	Length uint8 `bits:"length" json:"-"`
}

// NetworkFeatureSupport is the 5GS network feature support (9.11.3.5).
type NetworkFeatureSupport struct {
	IMSVoPS      bool             `bits:"1"` // IMS voice over 3GPP access
	IMSVoPSN3GPP bool             `bits:"2"`
	EMC          EmergencySupport `bits:"3-4"` // emergency services
	EMF          EmergencySupport `bits:"5-6"` // emergency services fallback
	IWKN26       bool             `bits:"7"`   // interworking without N26
	MPSI         bool             `bits:"8"`   // access identity 1 is valid

	EMCN3      bool  `bits:"2:1"`
	MCSI       bool  `bits:"2:2"` // access identity 2 is valid
	RestrictEC uint8 `bits:"2:3-4"`
	CPCIoT     bool  `bits:"2:5"`
	NoN3Data   bool  `bits:"2:6"`
	IPHCCPCIoT bool  `bits:"2:7"`
	UPCIoT     bool  `bits:"2:8"`

	LCS       bool `bits:"3:1"`
	ATSSS     bool `bits:"3:2"`
	EHCCPCIoT bool `bits:"3:3"`
	NCR       bool `bits:"3:4"`
	PIV       bool `bits:"3:5"`
	RPR       bool `bits:"3:6"`
	PR        bool `bits:"3:7"`

	// Length is the number of octets received. Encode writes at least so many, and as
	// many as the set fields need.
	Length uint8 `bits:"length" json:"-"`
}

// EmergencySupport is the set of RATs, connected to 5GCN, on which an emergency feature is offered.
type EmergencySupport uint8

// The values of EMC and EMF.
const (
	EmergencyNotSupported EmergencySupport = iota
	EmergencyInNR
	EmergencyInEUTRA
	EmergencyInNRAndEUTRA
)

// InNR reports whether the feature is offered in NR.
func (s EmergencySupport) InNR() bool { return s&EmergencyInNR != 0 }

// InEUTRA reports whether the feature is offered in E-UTRA.
func (s EmergencySupport) InEUTRA() bool { return s&EmergencyInEUTRA != 0 }

func (s EmergencySupport) String() string {
	return nameOf(s, 0, "not supported", "NR only", "E-UTRA only", "NR and E-UTRA")
}
