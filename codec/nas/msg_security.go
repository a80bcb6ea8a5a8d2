package nas

import "github.com/ueemu/ueemu/codec/ident"

// The 5GMM messages of authentication, identification and security mode control.

// AuthenticationRequest is the message of 8.2.1.
type AuthenticationRequest struct {
	NgKSI      NgKSI  `nas:"V 1/2"`
	ABBA       Octets `nas:"LV 3-n"`
	RAND       Octets `nas:"21 TV 17"`
	AUTN       Octets `nas:"20 TLV 18"`
	EAPMessage Octets `nas:"78 TLV-E 7-1503"`
	Extras
}

// Type returns TypeAuthenticationRequest.
func (*AuthenticationRequest) Type() MessageType { return TypeAuthenticationRequest }

// AuthenticationResponse is the message of 8.2.2.
type AuthenticationResponse struct {
	RES        Octets `nas:"2D TLV 18"`
	EAPMessage Octets `nas:"78 TLV-E 7-1503"`
	Extras
}

// Type returns TypeAuthenticationResponse.
func (*AuthenticationResponse) Type() MessageType { return TypeAuthenticationResponse }

// AuthenticationResult is the message of 8.2.3.
type AuthenticationResult struct {
	NgKSI      NgKSI  `nas:"V 1/2"`
	EAPMessage Octets `nas:"LV-E 6-1502"`
	ABBA       Octets `nas:"38 TLV 4-n"`
	Extras
}

// Type returns TypeAuthenticationResult.
func (*AuthenticationResult) Type() MessageType { return TypeAuthenticationResult }

// AuthenticationFailure is the message of 8.2.4.
type AuthenticationFailure struct {
	Cause MMCause `nas:"V 1"`
	AUTS  Octets  `nas:"30 TLV 16"`
	Extras
}

// Type returns TypeAuthenticationFailure.
func (*AuthenticationFailure) Type() MessageType { return TypeAuthenticationFailure }

// AuthenticationReject is the message of 8.2.5.
type AuthenticationReject struct {
	EAPMessage Octets `nas:"78 TLV-E 7-1503"`
	Extras
}

// Type returns TypeAuthenticationReject.
func (*AuthenticationReject) Type() MessageType { return TypeAuthenticationReject }

// IdentityRequest is the message of 8.2.21.
type IdentityRequest struct {
	IdentityType IdentityType `nas:"V 1/2"`
	Extras
}

// Type returns TypeIdentityRequest.
func (*IdentityRequest) Type() MessageType { return TypeIdentityRequest }

// IdentityResponse is the message of 8.2.22.
type IdentityResponse struct {
	MobileIdentity MobileIdentity `nas:"LV-E 3-n"`
	Extras
}

// Type returns TypeIdentityResponse.
func (*IdentityResponse) Type() MessageType { return TypeIdentityResponse }

// SecurityModeCommand is the message of 8.2.25.
type SecurityModeCommand struct {
	Algorithms                     SecurityAlgorithms             `nas:"V 1"`
	NgKSI                          NgKSI                          `nas:"V 1/2"`
	ReplayedUESecurityCapability   UESecurityCapability           `nas:"LV 3-9"`
	IMEISVRequest                  *IMEISVRequest                 `nas:"E- TV 1"`
	EPSAlgorithms                  *SecurityAlgorithms            `nas:"57 TV 2"`
	AdditionalSecurityInformation  *AdditionalSecurityInformation `nas:"36 TLV 3"`
	EAPMessage                     Octets                         `nas:"78 TLV-E 7-1503"`
	ABBA                           Octets                         `nas:"38 TLV 4-n"`
	ReplayedS1UESecurityCapability Octets                         `nas:"19 TLV 4-7"`
	Extras
}

// Type returns TypeSecurityModeCommand.
func (*SecurityModeCommand) Type() MessageType { return TypeSecurityModeCommand }

// SecurityModeComplete is the message of 8.2.26.
type SecurityModeComplete struct {
	IMEISV              *ident.IMEISV   `nas:"77 TLV-E 12"`
	NASMessageContainer Octets          `nas:"71 TLV-E 4-n"`
	NonIMEISVPEI        *MobileIdentity `nas:"78 TLV-E 7-n"`
	Extras
}

// Type returns TypeSecurityModeComplete.
func (*SecurityModeComplete) Type() MessageType { return TypeSecurityModeComplete }

// SecurityModeReject is the message of 8.2.27.
type SecurityModeReject struct {
	Cause MMCause `nas:"V 1"`
	Extras
}

// Type returns TypeSecurityModeReject.
func (*SecurityModeReject) Type() MessageType { return TypeSecurityModeReject }

// SliceAuthenticationCommand is the message of 8.2.31.
type SliceAuthenticationCommand struct {
	SNSSAI     SNSSAI `nas:"LV 2-5"`
	EAPMessage Octets `nas:"LV-E 6-1502"`
	Extras
}

// Type returns TypeSliceAuthenticationCommand.
func (*SliceAuthenticationCommand) Type() MessageType { return TypeSliceAuthenticationCommand }

// SliceAuthenticationComplete is the message of 8.2.32.
type SliceAuthenticationComplete struct {
	SNSSAI     SNSSAI `nas:"LV 2-5"`
	EAPMessage Octets `nas:"LV-E 6-1502"`
	Extras
}

// Type returns TypeSliceAuthenticationComplete.
func (*SliceAuthenticationComplete) Type() MessageType { return TypeSliceAuthenticationComplete }

// SliceAuthenticationResult is the message of 8.2.33.
type SliceAuthenticationResult struct {
	SNSSAI     SNSSAI `nas:"LV 2-5"`
	EAPMessage Octets `nas:"LV-E 6-1502"`
	Extras
}

// Type returns TypeSliceAuthenticationResult.
func (*SliceAuthenticationResult) Type() MessageType { return TypeSliceAuthenticationResult }

// RelayKeyRequest is the message of 8.2.34.
type RelayKeyRequest struct {
	PRTI                      uint8  `nas:"V 1"`
	RelayKeyRequestParameters Octets `nas:"LV-E 22-65537"` // V17.9.0 prints LV for this type 6 IE
	Extras
}

// Type returns TypeRelayKeyRequest.
func (*RelayKeyRequest) Type() MessageType { return TypeRelayKeyRequest }

// RelayKeyAccept is the message of 8.2.35.
type RelayKeyAccept struct {
	PRTI                       uint8  `nas:"V 1"`
	RelayKeyResponseParameters Octets `nas:"LV-E 51-65537"`
	EAPMessage                 Octets `nas:"78 TLV-E 7-1503"`
	Extras
}

// Type returns TypeRelayKeyAccept.
func (*RelayKeyAccept) Type() MessageType { return TypeRelayKeyAccept }

// RelayKeyReject is the message of 8.2.36.
type RelayKeyReject struct {
	PRTI       uint8  `nas:"V 1"`
	EAPMessage Octets `nas:"78 TLV-E 7-1503"` // V17.9.0 prints LV-E, which has no room for the IEI
	Extras
}

// Type returns TypeRelayKeyReject.
func (*RelayKeyReject) Type() MessageType { return TypeRelayKeyReject }

// RelayAuthenticationRequest is the message of 8.2.37.
type RelayAuthenticationRequest struct {
	PRTI       uint8  `nas:"V 1"`
	EAPMessage Octets `nas:"LV-E 6-1502"`
	Extras
}

// Type returns TypeRelayAuthenticationRequest.
func (*RelayAuthenticationRequest) Type() MessageType { return TypeRelayAuthenticationRequest }

// RelayAuthenticationResponse is the message of 8.2.38.
type RelayAuthenticationResponse struct {
	PRTI       uint8  `nas:"V 1"`
	EAPMessage Octets `nas:"LV-E 6-1502"`
	Extras
}

// Type returns TypeRelayAuthenticationResponse.
func (*RelayAuthenticationResponse) Type() MessageType { return TypeRelayAuthenticationResponse }
