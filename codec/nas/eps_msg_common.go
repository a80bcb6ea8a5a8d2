package nas

// The messages of the EMM common procedures.

// GUTIReallocationCommand is the message of TS 24.301 8.2.16.
type GUTIReallocationCommand struct {
	GUTI                                  EPSIdentity `nas:"LV 12"`
	TAIList                               TAIList     `nas:"54 TLV 8-98"`
	DCNID                                 Octets      `nas:"65 TLV 4"`
	UERadioCapabilityID                   Octets      `nas:"66 TLV 3-n"`
	UERadioCapabilityIDDeletionIndication *HalfOctet  `nas:"B- TV 1"`
	Extras
}

// EPSType returns TypeEPSGUTIReallocationCommand.
func (*GUTIReallocationCommand) EPSType() EPSMessageType { return TypeEPSGUTIReallocationCommand }

// GUTIReallocationComplete is the message of TS 24.301 8.2.17.
type GUTIReallocationComplete struct {
	Extras
}

// EPSType returns TypeEPSGUTIReallocationComplete.
func (*GUTIReallocationComplete) EPSType() EPSMessageType { return TypeEPSGUTIReallocationComplete }

// EPSAuthenticationRequest is the message of TS 24.301 8.2.7.
type EPSAuthenticationRequest struct {
	KSI  NgKSI  `nas:"V 1/2"`
	RAND Octets `nas:"V 16"`
	AUTN Octets `nas:"LV 17"`
	Extras
}

// EPSType returns TypeEPSAuthenticationRequest.
func (*EPSAuthenticationRequest) EPSType() EPSMessageType { return TypeEPSAuthenticationRequest }

// EPSAuthenticationResponse is the message of TS 24.301 8.2.8.
type EPSAuthenticationResponse struct {
	RES Octets `nas:"LV 5-17"`
	Extras
}

// EPSType returns TypeEPSAuthenticationResponse.
func (*EPSAuthenticationResponse) EPSType() EPSMessageType { return TypeEPSAuthenticationResponse }

// EPSAuthenticationReject is the message of TS 24.301 8.2.6.
type EPSAuthenticationReject struct {
	Extras
}

// EPSType returns TypeEPSAuthenticationReject.
func (*EPSAuthenticationReject) EPSType() EPSMessageType { return TypeEPSAuthenticationReject }

// EPSAuthenticationFailure is the message of TS 24.301 8.2.5.
type EPSAuthenticationFailure struct {
	Cause EMMCause `nas:"V 1"`
	AUTS  Octets   `nas:"30 TLV 16"`
	Extras
}

// EPSType returns TypeEPSAuthenticationFailure.
func (*EPSAuthenticationFailure) EPSType() EPSMessageType { return TypeEPSAuthenticationFailure }

// EPSIdentityRequest is the message of TS 24.301 8.2.18.
type EPSIdentityRequest struct {
	IdentityType EPSIdentityType `nas:"V 1/2"`
	Extras
}

// EPSType returns TypeEPSIdentityRequest.
func (*EPSIdentityRequest) EPSType() EPSMessageType { return TypeEPSIdentityRequest }

// EPSIdentityResponse is the message of TS 24.301 8.2.19.
type EPSIdentityResponse struct {
	Identity EPSIdentity `nas:"LV 4-10"`
	Extras
}

// EPSType returns TypeEPSIdentityResponse.
func (*EPSIdentityResponse) EPSType() EPSMessageType { return TypeEPSIdentityResponse }

// EPSSecurityModeCommand is the message of TS 24.301 8.2.20.
type EPSSecurityModeCommand struct {
	Algorithms                   SecurityAlgorithms `nas:"V 1"`
	KSI                          NgKSI              `nas:"V 1/2"`
	ReplayedCapability           Octets             `nas:"LV 3-6"`
	IMEISVRequest                *IMEISVRequest     `nas:"C- TV 1"`
	ReplayedNonceUE              Octets             `nas:"55 TV 5"`
	NonceMME                     Octets             `nas:"56 TV 5"`
	HashMME                      Octets             `nas:"4F TLV 10"`
	ReplayedAdditionalCapability Octets             `nas:"6F TLV 6"`
	UERadioCapabilityIDRequest   Octets             `nas:"37 TLV 3"`
	Extras
}

// EPSType returns TypeEPSSecurityModeCommand.
func (*EPSSecurityModeCommand) EPSType() EPSMessageType { return TypeEPSSecurityModeCommand }

// EPSSecurityModeComplete is the message of TS 24.301 8.2.21.
type EPSSecurityModeComplete struct {
	IMEISV                      *EPSIdentity `nas:"23 TLV 11"`
	ReplayedNASMessageContainer Octets       `nas:"79 TLV-E 3-n"`
	UERadioCapabilityID         Octets       `nas:"66 TLV 3-n"`
	Extras
}

// EPSType returns TypeEPSSecurityModeComplete.
func (*EPSSecurityModeComplete) EPSType() EPSMessageType { return TypeEPSSecurityModeComplete }

// EPSSecurityModeReject is the message of TS 24.301 8.2.22.
type EPSSecurityModeReject struct {
	Cause EMMCause `nas:"V 1"`
	Extras
}

// EPSType returns TypeEPSSecurityModeReject.
func (*EPSSecurityModeReject) EPSType() EPSMessageType { return TypeEPSSecurityModeReject }

// EMMStatus is the message of TS 24.301 8.2.14.
type EMMStatus struct {
	Cause EMMCause `nas:"V 1"`
	Extras
}

// EPSType returns TypeEMMStatus.
func (*EMMStatus) EPSType() EPSMessageType { return TypeEMMStatus }

// EMMInformation is the message of TS 24.301 8.2.13.
type EMMInformation struct {
	FullName                      *NetworkName        `nas:"43 TLV 3-n"`
	ShortName                     *NetworkName        `nas:"45 TLV 3-n"`
	LocalTimeZone                 *TimeZone           `nas:"46 TV 2"`
	UniversalTimeAndLocalTimeZone *TimeZoneAndTime    `nas:"47 TV 8"`
	NetworkDaylightSavingTime     *DaylightSavingTime `nas:"49 TLV 3"`
	Extras
}

// EPSType returns TypeEMMInformation.
func (*EMMInformation) EPSType() EPSMessageType { return TypeEMMInformation }

// DownlinkNASTransport is the message of TS 24.301 8.2.12.
type DownlinkNASTransport struct {
	NASMessageContainer Octets `nas:"LV 3-252"`
	Extras
}

// EPSType returns TypeEPSDownlinkNASTransport.
func (*DownlinkNASTransport) EPSType() EPSMessageType { return TypeEPSDownlinkNASTransport }

// UplinkNASTransport is the message of TS 24.301 8.2.30.
type UplinkNASTransport struct {
	NASMessageContainer Octets `nas:"LV 3-252"`
	Extras
}

// EPSType returns TypeEPSUplinkNASTransport.
func (*UplinkNASTransport) EPSType() EPSMessageType { return TypeEPSUplinkNASTransport }
