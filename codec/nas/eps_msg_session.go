package nas

import "github.com/ueemu/ueemu/codec/ident"

// The ESM messages.

// ActivateDefaultBearerRequest is the message of TS 24.301 8.3.6.
type ActivateDefaultBearerRequest struct {
	ESMHeader
	QoS                            EPSQoS      `nas:"LV 2-14"`
	APN                            ident.DNN   `nas:"LV 2-101"`
	PDNAddress                     PDUAddress  `nas:"LV 6-14"`
	TransactionIdentifier          Octets      `nas:"5D TLV 3-4"`
	NegotiatedQoS                  Octets      `nas:"30 TLV 14-22"`
	NegotiatedLLCSAPI              Octets      `nas:"32 TV 2"`
	RadioPriority                  *HalfOctet  `nas:"8- TV 1"`
	PacketFlowIdentifier           Octets      `nas:"34 TLV 3"`
	APNAMBR                        Octets      `nas:"5E TLV 4-8"`
	Cause                          *ESMCause   `nas:"58 TV 2"`
	PCO                            ExtendedPCO `nas:"27 TLV 3-253"`
	ConnectivityType               *HalfOctet  `nas:"B- TV 1"`
	WLANOffloadIndication          *HalfOctet  `nas:"C- TV 1"`
	NBIFOMContainer                Octets      `nas:"33 TLV 3-257"`
	HeaderCompressionConfiguration Octets      `nas:"66 TLV 5-257"`
	ControlPlaneOnlyIndication     *HalfOctet  `nas:"9- TV 1"`
	ExtendedPCO                    ExtendedPCO `nas:"7B TLV-E 4-65538"`
	ServingPLMNRateControl         Octets      `nas:"6E TLV 4"`
	ExtendedAPNAMBR                Octets      `nas:"5F TLV 8"`
	Extras
}

// EPSType returns TypeEPSActivateDefaultBearerRequest.
func (*ActivateDefaultBearerRequest) EPSType() EPSMessageType {
	return TypeEPSActivateDefaultBearerRequest
}

// ActivateDefaultBearerAccept is the message of TS 24.301 8.3.4.
type ActivateDefaultBearerAccept struct {
	ESMHeader
	PCO         ExtendedPCO `nas:"27 TLV 3-253"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeEPSActivateDefaultBearerAccept.
func (*ActivateDefaultBearerAccept) EPSType() EPSMessageType {
	return TypeEPSActivateDefaultBearerAccept
}

// ActivateDefaultBearerReject is the message of TS 24.301 8.3.5.
type ActivateDefaultBearerReject struct {
	ESMHeader
	Cause       ESMCause    `nas:"V 1"`
	PCO         ExtendedPCO `nas:"27 TLV 3-253"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeEPSActivateDefaultBearerReject.
func (*ActivateDefaultBearerReject) EPSType() EPSMessageType {
	return TypeEPSActivateDefaultBearerReject
}

// ActivateDedicatedBearerRequest is the message of TS 24.301 8.3.3.
type ActivateDedicatedBearerRequest struct {
	ESMHeader
	LinkedEBI             ident.EBI   `nas:"V 1/2"`
	QoS                   EPSQoS      `nas:"LV 2-14"`
	TFT                   TFT         `nas:"LV 2-256"`
	TransactionIdentifier Octets      `nas:"5D TLV 3-4"`
	NegotiatedQoS         Octets      `nas:"30 TLV 14-22"`
	NegotiatedLLCSAPI     Octets      `nas:"32 TV 2"`
	RadioPriority         *HalfOctet  `nas:"8- TV 1"`
	PacketFlowIdentifier  Octets      `nas:"34 TLV 3"`
	PCO                   ExtendedPCO `nas:"27 TLV 3-253"`
	WLANOffloadIndication *HalfOctet  `nas:"C- TV 1"`
	NBIFOMContainer       Octets      `nas:"33 TLV 3-257"`
	ExtendedPCO           ExtendedPCO `nas:"7B TLV-E 4-65538"`
	ExtendedEPSQoS        Octets      `nas:"5C TLV 12"`
	Extras
}

// EPSType returns TypeEPSActivateDedicatedBearerRequest.
func (*ActivateDedicatedBearerRequest) EPSType() EPSMessageType {
	return TypeEPSActivateDedicatedBearerRequest
}

// ActivateDedicatedBearerAccept is the message of TS 24.301 8.3.1.
type ActivateDedicatedBearerAccept struct {
	ESMHeader
	PCO             ExtendedPCO `nas:"27 TLV 3-253"`
	NBIFOMContainer Octets      `nas:"33 TLV 3-257"`
	ExtendedPCO     ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeEPSActivateDedicatedBearerAccept.
func (*ActivateDedicatedBearerAccept) EPSType() EPSMessageType {
	return TypeEPSActivateDedicatedBearerAccept
}

// ActivateDedicatedBearerReject is the message of TS 24.301 8.3.2.
type ActivateDedicatedBearerReject struct {
	ESMHeader
	Cause           ESMCause    `nas:"V 1"`
	PCO             ExtendedPCO `nas:"27 TLV 3-253"`
	NBIFOMContainer Octets      `nas:"33 TLV 3-257"`
	ExtendedPCO     ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeEPSActivateDedicatedBearerReject.
func (*ActivateDedicatedBearerReject) EPSType() EPSMessageType {
	return TypeEPSActivateDedicatedBearerReject
}

// ModifyBearerRequest is the message of TS 24.301 8.3.18.
type ModifyBearerRequest struct {
	ESMHeader
	QoS                            *EPSQoS     `nas:"5B TLV 3-15"`
	TFT                            *TFT        `nas:"36 TLV 3-257"`
	NewQoS                         Octets      `nas:"30 TLV 14-22"`
	NegotiatedLLCSAPI              Octets      `nas:"32 TV 2"`
	RadioPriority                  *HalfOctet  `nas:"8- TV 1"`
	PacketFlowIdentifier           Octets      `nas:"34 TLV 3"`
	APNAMBR                        Octets      `nas:"5E TLV 4-8"`
	PCO                            ExtendedPCO `nas:"27 TLV 3-253"`
	WLANOffloadIndication          *HalfOctet  `nas:"C- TV 1"`
	NBIFOMContainer                Octets      `nas:"33 TLV 3-257"`
	HeaderCompressionConfiguration Octets      `nas:"66 TLV 5-257"`
	ExtendedPCO                    ExtendedPCO `nas:"7B TLV-E 4-65538"`
	ExtendedAPNAMBR                Octets      `nas:"5F TLV 8"`
	ExtendedEPSQoS                 Octets      `nas:"5C TLV 12"`
	Extras
}

// EPSType returns TypeEPSModifyBearerRequest.
func (*ModifyBearerRequest) EPSType() EPSMessageType { return TypeEPSModifyBearerRequest }

// ModifyBearerAccept is the message of TS 24.301 8.3.16.
type ModifyBearerAccept struct {
	ESMHeader
	PCO             ExtendedPCO `nas:"27 TLV 3-253"`
	NBIFOMContainer Octets      `nas:"33 TLV 3-257"`
	ExtendedPCO     ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeEPSModifyBearerAccept.
func (*ModifyBearerAccept) EPSType() EPSMessageType { return TypeEPSModifyBearerAccept }

// ModifyBearerReject is the message of TS 24.301 8.3.17.
type ModifyBearerReject struct {
	ESMHeader
	Cause           ESMCause    `nas:"V 1"`
	PCO             ExtendedPCO `nas:"27 TLV 3-253"`
	NBIFOMContainer Octets      `nas:"33 TLV 3-257"`
	ExtendedPCO     ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeEPSModifyBearerReject.
func (*ModifyBearerReject) EPSType() EPSMessageType { return TypeEPSModifyBearerReject }

// DeactivateBearerRequest is the message of TS 24.301 8.3.12.
type DeactivateBearerRequest struct {
	ESMHeader
	Cause                 ESMCause    `nas:"V 1"`
	PCO                   ExtendedPCO `nas:"27 TLV 3-253"`
	T3396                 *GPRSTimer3 `nas:"37 TLV 3"`
	WLANOffloadIndication *HalfOctet  `nas:"C- TV 1"`
	NBIFOMContainer       Octets      `nas:"33 TLV 3-257"`
	ExtendedPCO           ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeEPSDeactivateBearerRequest.
func (*DeactivateBearerRequest) EPSType() EPSMessageType { return TypeEPSDeactivateBearerRequest }

// DeactivateBearerAccept is the message of TS 24.301 8.3.11.
type DeactivateBearerAccept struct {
	ESMHeader
	PCO         ExtendedPCO `nas:"27 TLV 3-253"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeEPSDeactivateBearerAccept.
func (*DeactivateBearerAccept) EPSType() EPSMessageType { return TypeEPSDeactivateBearerAccept }

// PDNConnectivityRequest is the message of TS 24.301 8.3.20.
type PDNConnectivityRequest struct {
	ESMHeader
	RequestType                    PDNRequestType `nas:"V 1/2"`
	PDNType                        PDUSessionType `nas:"V 1/2"`
	ESMInformationTransfer         *bool          `nas:"D- TV 1"`
	APN                            *ident.DNN     `nas:"28 TLV 3-102"`
	PCO                            ExtendedPCO    `nas:"27 TLV 3-253"`
	DeviceProperties               *HalfOctet     `nas:"C- TV 1"`
	NBIFOMContainer                Octets         `nas:"33 TLV 3-257"`
	HeaderCompressionConfiguration Octets         `nas:"66 TLV 5-257"`
	ExtendedPCO                    ExtendedPCO    `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeEPSPDNConnectivityRequest.
func (*PDNConnectivityRequest) EPSType() EPSMessageType { return TypeEPSPDNConnectivityRequest }

// PDNConnectivityReject is the message of TS 24.301 8.3.19.
type PDNConnectivityReject struct {
	ESMHeader
	Cause              ESMCause    `nas:"V 1"`
	PCO                ExtendedPCO `nas:"27 TLV 3-253"`
	BackOffTimer       *GPRSTimer3 `nas:"37 TLV 3"`
	ReAttemptIndicator Octets      `nas:"6B TLV 3"`
	NBIFOMContainer    Octets      `nas:"33 TLV 3-257"`
	ExtendedPCO        ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeEPSPDNConnectivityReject.
func (*PDNConnectivityReject) EPSType() EPSMessageType { return TypeEPSPDNConnectivityReject }

// PDNDisconnectRequest is the message of TS 24.301 8.3.22.
type PDNDisconnectRequest struct {
	ESMHeader
	LinkedEBI   ident.EBI   `nas:"V 1/2"`
	PCO         ExtendedPCO `nas:"27 TLV 3-253"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeEPSPDNDisconnectRequest.
func (*PDNDisconnectRequest) EPSType() EPSMessageType { return TypeEPSPDNDisconnectRequest }

// PDNDisconnectReject is the message of TS 24.301 8.3.21.
type PDNDisconnectReject struct {
	ESMHeader
	Cause       ESMCause    `nas:"V 1"`
	PCO         ExtendedPCO `nas:"27 TLV 3-253"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeEPSPDNDisconnectReject.
func (*PDNDisconnectReject) EPSType() EPSMessageType { return TypeEPSPDNDisconnectReject }

// ESMInformationRequest is the message of TS 24.301 8.3.13.
type ESMInformationRequest struct {
	ESMHeader
	Extras
}

// EPSType returns TypeESMInformationRequest.
func (*ESMInformationRequest) EPSType() EPSMessageType { return TypeESMInformationRequest }

// ESMInformationResponse is the message of TS 24.301 8.3.14.
type ESMInformationResponse struct {
	ESMHeader
	APN         *ident.DNN  `nas:"28 TLV 3-102"`
	PCO         ExtendedPCO `nas:"27 TLV 3-253"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// EPSType returns TypeESMInformationResponse.
func (*ESMInformationResponse) EPSType() EPSMessageType { return TypeESMInformationResponse }

// ESMStatus is the message of TS 24.301 8.3.15.
type ESMStatus struct {
	ESMHeader
	Cause ESMCause `nas:"V 1"`
	Extras
}

// EPSType returns TypeESMStatus.
func (*ESMStatus) EPSType() EPSMessageType { return TypeESMStatus }
