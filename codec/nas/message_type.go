package nas

import "fmt"

// MessageType names a message (9.7). The values of 5GMM and 5GSM do not overlap.
type MessageType uint8

// The message types of tables 9.7.1 and 9.7.2.
const (
	TypeRegistrationRequest                 MessageType = 0x41
	TypeRegistrationAccept                  MessageType = 0x42
	TypeRegistrationComplete                MessageType = 0x43
	TypeRegistrationReject                  MessageType = 0x44
	TypeDeregistrationRequestUEOriginating  MessageType = 0x45
	TypeDeregistrationAcceptUEOriginating   MessageType = 0x46
	TypeDeregistrationRequestUETerminated   MessageType = 0x47
	TypeDeregistrationAcceptUETerminated    MessageType = 0x48
	TypeServiceRequest                      MessageType = 0x4c
	TypeServiceReject                       MessageType = 0x4d
	TypeServiceAccept                       MessageType = 0x4e
	TypeControlPlaneServiceRequest          MessageType = 0x4f
	TypeSliceAuthenticationCommand          MessageType = 0x50
	TypeSliceAuthenticationComplete         MessageType = 0x51
	TypeSliceAuthenticationResult           MessageType = 0x52
	TypeConfigurationUpdateCommand          MessageType = 0x54
	TypeConfigurationUpdateComplete         MessageType = 0x55
	TypeAuthenticationRequest               MessageType = 0x56
	TypeAuthenticationResponse              MessageType = 0x57
	TypeAuthenticationReject                MessageType = 0x58
	TypeAuthenticationFailure               MessageType = 0x59
	TypeAuthenticationResult                MessageType = 0x5a
	TypeIdentityRequest                     MessageType = 0x5b
	TypeIdentityResponse                    MessageType = 0x5c
	TypeSecurityModeCommand                 MessageType = 0x5d
	TypeSecurityModeComplete                MessageType = 0x5e
	TypeSecurityModeReject                  MessageType = 0x5f
	TypeMMStatus                            MessageType = 0x64
	TypeNotification                        MessageType = 0x65
	TypeNotificationResponse                MessageType = 0x66
	TypeULNASTransport                      MessageType = 0x67
	TypeDLNASTransport                      MessageType = 0x68
	TypeRelayKeyRequest                     MessageType = 0x69
	TypeRelayKeyAccept                      MessageType = 0x6a
	TypeRelayKeyReject                      MessageType = 0x6b
	TypeRelayAuthenticationRequest          MessageType = 0x6c
	TypeRelayAuthenticationResponse         MessageType = 0x6d
	TypePDUSessionEstablishmentRequest      MessageType = 0xc1
	TypePDUSessionEstablishmentAccept       MessageType = 0xc2
	TypePDUSessionEstablishmentReject       MessageType = 0xc3
	TypePDUSessionAuthenticationCommand     MessageType = 0xc5
	TypePDUSessionAuthenticationComplete    MessageType = 0xc6
	TypePDUSessionAuthenticationResult      MessageType = 0xc7
	TypePDUSessionModificationRequest       MessageType = 0xc9
	TypePDUSessionModificationReject        MessageType = 0xca
	TypePDUSessionModificationCommand       MessageType = 0xcb
	TypePDUSessionModificationComplete      MessageType = 0xcc
	TypePDUSessionModificationCommandReject MessageType = 0xcd
	TypePDUSessionReleaseRequest            MessageType = 0xd1
	TypePDUSessionReleaseReject             MessageType = 0xd2
	TypePDUSessionReleaseCommand            MessageType = 0xd3
	TypePDUSessionReleaseComplete           MessageType = 0xd4
	TypeSMStatus                            MessageType = 0xd6
	TypeServiceLevelAuthenticationCommand   MessageType = 0xd8
	TypeServiceLevelAuthenticationComplete  MessageType = 0xd9
	TypeRemoteUEReport                      MessageType = 0xda
	TypeRemoteUEReportResponse              MessageType = 0xdb
)

var tables = indexTables(
	newTable[RegistrationRequest]("Registration request", uplink),
	newTable[RegistrationAccept]("Registration accept", downlink),
	newTable[RegistrationComplete]("Registration complete", uplink),
	newTable[RegistrationReject]("Registration reject", downlink),
	newTable[DeregistrationRequestUEOriginating]("Deregistration request (UE originating)", uplink),
	newTable[DeregistrationAcceptUEOriginating]("Deregistration accept (UE originating)", downlink),
	newTable[DeregistrationRequestUETerminated]("Deregistration request (UE terminated)", downlink),
	newTable[DeregistrationAcceptUETerminated]("Deregistration accept (UE terminated)", uplink),
	newTable[ServiceRequest]("Service request", uplink),
	newTable[ServiceReject]("Service reject", downlink),
	newTable[ServiceAccept]("Service accept", downlink),
	newTable[ControlPlaneServiceRequest]("Control plane service request", uplink),
	newTable[SliceAuthenticationCommand]("Network slice-specific authentication command", downlink),
	newTable[SliceAuthenticationComplete]("Network slice-specific authentication complete", uplink),
	newTable[SliceAuthenticationResult]("Network slice-specific authentication result", downlink),
	newTable[ConfigurationUpdateCommand]("Configuration update command", downlink),
	newTable[ConfigurationUpdateComplete]("Configuration update complete", uplink),
	newTable[AuthenticationRequest]("Authentication request", downlink),
	newTable[AuthenticationResponse]("Authentication response", uplink),
	newTable[AuthenticationReject]("Authentication reject", downlink),
	newTable[AuthenticationFailure]("Authentication failure", uplink),
	newTable[AuthenticationResult]("Authentication result", downlink),
	newTable[IdentityRequest]("Identity request", downlink),
	newTable[IdentityResponse]("Identity response", uplink),
	newTable[SecurityModeCommand]("Security mode command", downlink),
	newTable[SecurityModeComplete]("Security mode complete", uplink),
	newTable[SecurityModeReject]("Security mode reject", uplink),
	newTable[MMStatus]("5GMM status", uplink|downlink),
	newTable[Notification]("Notification", downlink),
	newTable[NotificationResponse]("Notification response", uplink),
	newTable[ULNASTransport]("UL NAS transport", uplink),
	newTable[DLNASTransport]("DL NAS transport", downlink),
	newTable[RelayKeyRequest]("Relay key request", uplink),
	newTable[RelayKeyAccept]("Relay key accept", downlink),
	newTable[RelayKeyReject]("Relay key reject", downlink),
	newTable[RelayAuthenticationRequest]("Relay authentication request", downlink),
	newTable[RelayAuthenticationResponse]("Relay authentication response", uplink),
	newTable[PDUSessionEstablishmentRequest]("PDU session establishment request", uplink),
	newTable[PDUSessionEstablishmentAccept]("PDU session establishment accept", downlink),
	newTable[PDUSessionEstablishmentReject]("PDU session establishment reject", downlink),
	newTable[PDUSessionAuthenticationCommand]("PDU session authentication command", downlink),
	newTable[PDUSessionAuthenticationComplete]("PDU session authentication complete", uplink),
	newTable[PDUSessionAuthenticationResult]("PDU session authentication result", downlink),
	newTable[PDUSessionModificationRequest]("PDU session modification request", uplink),
	newTable[PDUSessionModificationReject]("PDU session modification reject", downlink),
	newTable[PDUSessionModificationCommand]("PDU session modification command", downlink),
	newTable[PDUSessionModificationComplete]("PDU session modification complete", uplink),
	newTable[PDUSessionModificationCommandReject]("PDU session modification command reject", uplink),
	newTable[PDUSessionReleaseRequest]("PDU session release request", uplink),
	newTable[PDUSessionReleaseReject]("PDU session release reject", downlink),
	newTable[PDUSessionReleaseCommand]("PDU session release command", downlink),
	newTable[PDUSessionReleaseComplete]("PDU session release complete", uplink),
	newTable[SMStatus]("5GSM status", uplink|downlink),
	newTable[ServiceLevelAuthenticationCommand]("Service-level authentication command", downlink),
	newTable[ServiceLevelAuthenticationComplete]("Service-level authentication complete", uplink),
	newTable[RemoteUEReport]("Remote UE report", uplink),
	newTable[RemoteUEReportResponse]("Remote UE report response", downlink),
)

// String returns the name in table 9.7.1 or 9.7.2, such as "Registration request".
func (t MessageType) String() string {
	if tables[t] == nil {
		return fmt.Sprintf("message type 0x%02x", uint8(t))
	}
	return tables[t].name
}

// Protocol returns the protocol in whose range t lies.
func (t MessageType) Protocol() Protocol {
	if t&0x80 != 0 {
		return ProtocolSM
	}
	return ProtocolMM
}

// Uplink reports whether a UE sends t. Decode takes both directions, so it is for the
// receiver to answer a message of the wrong one with cause #97 (7.4).
func (t MessageType) Uplink() bool { return tables[t] != nil && tables[t].direction&uplink != 0 }

// Downlink reports whether a network sends t.
func (t MessageType) Downlink() bool { return tables[t] != nil && tables[t].direction&downlink != 0 }
