package nas

import "fmt"

// EPSMessageType names a message of EPS (TS 24.301 9.8). The values of EMM and ESM do not overlap.
type EPSMessageType uint8

// The message types, without those of CS fallback, CIoT, relaying and the UE's requests for bearer resources.
const (
	TypeEPSAttachRequest                  EPSMessageType = 0x41
	TypeEPSAttachAccept                   EPSMessageType = 0x42
	TypeEPSAttachComplete                 EPSMessageType = 0x43
	TypeEPSAttachReject                   EPSMessageType = 0x44
	TypeEPSDetachRequest                  EPSMessageType = 0x45
	TypeEPSDetachAccept                   EPSMessageType = 0x46
	TypeEPSTAURequest                     EPSMessageType = 0x48
	TypeEPSTAUAccept                      EPSMessageType = 0x49
	TypeEPSTAUComplete                    EPSMessageType = 0x4a
	TypeEPSTAUReject                      EPSMessageType = 0x4b
	TypeEPSExtendedServiceRequest         EPSMessageType = 0x4c
	TypeEPSServiceReject                  EPSMessageType = 0x4e
	TypeEPSServiceAccept                  EPSMessageType = 0x4f
	TypeEPSGUTIReallocationCommand        EPSMessageType = 0x50
	TypeEPSGUTIReallocationComplete       EPSMessageType = 0x51
	TypeEPSAuthenticationRequest          EPSMessageType = 0x52
	TypeEPSAuthenticationResponse         EPSMessageType = 0x53
	TypeEPSAuthenticationReject           EPSMessageType = 0x54
	TypeEPSAuthenticationFailure          EPSMessageType = 0x5c
	TypeEPSIdentityRequest                EPSMessageType = 0x55
	TypeEPSIdentityResponse               EPSMessageType = 0x56
	TypeEPSSecurityModeCommand            EPSMessageType = 0x5d
	TypeEPSSecurityModeComplete           EPSMessageType = 0x5e
	TypeEPSSecurityModeReject             EPSMessageType = 0x5f
	TypeEMMStatus                         EPSMessageType = 0x60
	TypeEMMInformation                    EPSMessageType = 0x61
	TypeEPSDownlinkNASTransport           EPSMessageType = 0x62
	TypeEPSUplinkNASTransport             EPSMessageType = 0x63
	TypeEPSActivateDefaultBearerRequest   EPSMessageType = 0xc1
	TypeEPSActivateDefaultBearerAccept    EPSMessageType = 0xc2
	TypeEPSActivateDefaultBearerReject    EPSMessageType = 0xc3
	TypeEPSActivateDedicatedBearerRequest EPSMessageType = 0xc5
	TypeEPSActivateDedicatedBearerAccept  EPSMessageType = 0xc6
	TypeEPSActivateDedicatedBearerReject  EPSMessageType = 0xc7
	TypeEPSModifyBearerRequest            EPSMessageType = 0xc9
	TypeEPSModifyBearerAccept             EPSMessageType = 0xca
	TypeEPSModifyBearerReject             EPSMessageType = 0xcb
	TypeEPSDeactivateBearerRequest        EPSMessageType = 0xcd
	TypeEPSDeactivateBearerAccept         EPSMessageType = 0xce
	TypeEPSPDNConnectivityRequest         EPSMessageType = 0xd0
	TypeEPSPDNConnectivityReject          EPSMessageType = 0xd1
	TypeEPSPDNDisconnectRequest           EPSMessageType = 0xd2
	TypeEPSPDNDisconnectReject            EPSMessageType = 0xd3
	TypeESMInformationRequest             EPSMessageType = 0xd9
	TypeESMInformationResponse            EPSMessageType = 0xda
	TypeESMStatus                         EPSMessageType = 0xe8
)

var epsTables = []*epsTable{
	newEPSTable[AttachRequest]("Attach request", uplink),
	newEPSTable[AttachAccept]("Attach accept", downlink),
	newEPSTable[AttachComplete]("Attach complete", uplink),
	newEPSTable[AttachReject]("Attach reject", downlink),
	newEPSTable[DetachRequestUEOriginating]("Detach request", uplink),
	newEPSTable[DetachRequestUETerminated]("Detach request", downlink),
	newEPSTable[DetachAccept]("Detach accept", uplink|downlink),
	newEPSTable[TAURequest]("Tracking area update request", uplink),
	newEPSTable[TAUAccept]("Tracking area update accept", downlink),
	newEPSTable[TAUComplete]("Tracking area update complete", uplink),
	newEPSTable[TAUReject]("Tracking area update reject", downlink),
	newEPSTable[ExtendedServiceRequest]("Extended service request", uplink),
	newEPSTable[EPSServiceReject]("Service reject", downlink),
	newEPSTable[EPSServiceAccept]("Service accept", downlink),
	newEPSTable[GUTIReallocationCommand]("GUTI reallocation command", downlink),
	newEPSTable[GUTIReallocationComplete]("GUTI reallocation complete", uplink),
	newEPSTable[EPSAuthenticationRequest]("Authentication request", downlink),
	newEPSTable[EPSAuthenticationResponse]("Authentication response", uplink),
	newEPSTable[EPSAuthenticationReject]("Authentication reject", downlink),
	newEPSTable[EPSAuthenticationFailure]("Authentication failure", uplink),
	newEPSTable[EPSIdentityRequest]("Identity request", downlink),
	newEPSTable[EPSIdentityResponse]("Identity response", uplink),
	newEPSTable[EPSSecurityModeCommand]("Security mode command", downlink),
	newEPSTable[EPSSecurityModeComplete]("Security mode complete", uplink),
	newEPSTable[EPSSecurityModeReject]("Security mode reject", uplink),
	newEPSTable[EMMStatus]("EMM status", uplink|downlink),
	newEPSTable[EMMInformation]("EMM information", downlink),
	newEPSTable[DownlinkNASTransport]("Downlink NAS transport", downlink),
	newEPSTable[UplinkNASTransport]("Uplink NAS transport", uplink),
	newEPSTable[ActivateDefaultBearerRequest]("Activate default EPS bearer context request", downlink),
	newEPSTable[ActivateDefaultBearerAccept]("Activate default EPS bearer context accept", uplink),
	newEPSTable[ActivateDefaultBearerReject]("Activate default EPS bearer context reject", uplink),
	newEPSTable[ActivateDedicatedBearerRequest]("Activate dedicated EPS bearer context request", downlink),
	newEPSTable[ActivateDedicatedBearerAccept]("Activate dedicated EPS bearer context accept", uplink),
	newEPSTable[ActivateDedicatedBearerReject]("Activate dedicated EPS bearer context reject", uplink),
	newEPSTable[ModifyBearerRequest]("Modify EPS bearer context request", downlink),
	newEPSTable[ModifyBearerAccept]("Modify EPS bearer context accept", uplink),
	newEPSTable[ModifyBearerReject]("Modify EPS bearer context reject", uplink),
	newEPSTable[DeactivateBearerRequest]("Deactivate EPS bearer context request", downlink),
	newEPSTable[DeactivateBearerAccept]("Deactivate EPS bearer context accept", uplink),
	newEPSTable[PDNConnectivityRequest]("PDN connectivity request", uplink),
	newEPSTable[PDNConnectivityReject]("PDN connectivity reject", downlink),
	newEPSTable[PDNDisconnectRequest]("PDN disconnect request", uplink),
	newEPSTable[PDNDisconnectReject]("PDN disconnect reject", downlink),
	newEPSTable[ESMInformationRequest]("ESM information request", downlink),
	newEPSTable[ESMInformationResponse]("ESM information response", uplink),
	newEPSTable[ESMStatus]("ESM status", uplink|downlink),
}

// epsTableOf finds a message's table. DETACH REQUEST has one for each direction.
func epsTableOf(t EPSMessageType, d direction) *epsTable {
	for _, table := range epsTables {
		if table.messageType == t && table.direction&d != 0 {
			return table
		}
	}
	return nil
}

// String returns the message's name, such as "Attach request".
func (t EPSMessageType) String() string {
	if table := epsTableOf(t, uplink|downlink); table != nil {
		return table.name
	}
	return fmt.Sprintf("message type 0x%02x", uint8(t))
}

// Protocol returns the protocol in whose range t lies.
func (t EPSMessageType) Protocol() Protocol {
	if t&0x80 != 0 {
		return ProtocolESM
	}
	return ProtocolEMM
}
