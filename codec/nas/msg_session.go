package nas

import "github.com/ueemu/ueemu/codec/ident"

// The 5GSM messages.

// PDUSessionEstablishmentRequest is the message of 8.3.1.
type PDUSessionEstablishmentRequest struct {
	SMHeader
	IntegrityMaxDataRate                   IntegrityMaxDataRate `nas:"V 2"`
	PDUSessionType                         *PDUSessionType      `nas:"9- TV 1"`
	SSCMode                                *SSCMode             `nas:"A- TV 1"`
	SMCapability                           *SMCapability        `nas:"28 TLV 3-15"`
	MaxPacketFilters                       *MaxPacketFilters    `nas:"55 TV 3"`
	AlwaysOnRequested                      *bool                `nas:"B- TV 1"`
	SMPDUDNRequestContainer                Octets               `nas:"39 TLV 3-255"`
	ExtendedPCO                            ExtendedPCO          `nas:"7B TLV-E 4-65538"`
	IPHeaderCompressionConfiguration       Octets               `nas:"66 TLV 5-257"`
	DSTTEthernetPortMACAddress             Octets               `nas:"6E TLV 8"`
	UEDSTTResidenceTime                    Octets               `nas:"6F TLV 10"`
	PortManagementInformationContainer     Octets               `nas:"74 TLV-E 8-65538"`
	EthernetHeaderCompressionConfiguration Octets               `nas:"1F TLV 3"`
	SuggestedInterfaceIdentifier           *PDUAddress          `nas:"29 TLV 11"`
	ServiceLevelAAContainer                Octets               `nas:"72 TLV-E 6-n"`
	RequestedMBSContainer                  Octets               `nas:"70 TLV-E 8-65538"`
	PDUSessionPairID                       Octets               `nas:"34 TLV 3"`
	RSN                                    Octets               `nas:"35 TLV 3"`
	Extras
}

// Type returns TypePDUSessionEstablishmentRequest.
func (*PDUSessionEstablishmentRequest) Type() MessageType { return TypePDUSessionEstablishmentRequest }

// PDUSessionEstablishmentAccept is the message of 8.3.2.
type PDUSessionEstablishmentAccept struct {
	SMHeader
	PDUSessionType                         PDUSessionType      `nas:"V 1/2"`
	SSCMode                                SSCMode             `nas:"V 1/2"`
	QoSRules                               QoSRules            `nas:"LV-E 6-65538"`
	SessionAMBR                            SessionAMBR         `nas:"LV 7"`
	Cause                                  *SMCause            `nas:"59 TV 2"`
	PDUAddress                             *PDUAddress         `nas:"29 TLV 7-31"`
	RQTimer                                *GPRSTimer          `nas:"56 TV 2"`
	SNSSAI                                 *SNSSAI             `nas:"22 TLV 3-10"`
	AlwaysOnRequired                       *bool               `nas:"8- TV 1"`
	MappedEPSBearerContexts                MappedEPSBearers    `nas:"75 TLV-E 7-65538"`
	EAPMessage                             Octets              `nas:"78 TLV-E 7-1503"`
	QoSFlowDescriptions                    QoSFlowDescriptions `nas:"79 TLV-E 6-65538"`
	ExtendedPCO                            ExtendedPCO         `nas:"7B TLV-E 4-65538"`
	DNN                                    *ident.DNN          `nas:"25 TLV 3-102"`
	SMNetworkFeatureSupport                Octets              `nas:"17 TLV 3-15"`
	ServingPLMNRateControl                 Octets              `nas:"18 TLV 4"`
	ATSSSContainer                         Octets              `nas:"77 TLV-E 3-65538"`
	ControlPlaneOnly                       *bool               `nas:"C- TV 1"`
	IPHeaderCompressionConfiguration       Octets              `nas:"66 TLV 5-257"`
	EthernetHeaderCompressionConfiguration Octets              `nas:"1F TLV 3"`
	ServiceLevelAAContainer                Octets              `nas:"72 TLV-E 6-n"`
	ReceivedMBSContainer                   Octets              `nas:"71 TLV-E 9-65538"`
	Extras
}

// Type returns TypePDUSessionEstablishmentAccept.
func (*PDUSessionEstablishmentAccept) Type() MessageType { return TypePDUSessionEstablishmentAccept }

// PDUSessionEstablishmentReject is the message of 8.3.3.
type PDUSessionEstablishmentReject struct {
	SMHeader
	Cause                        SMCause                       `nas:"V 1"`
	BackoffTimer                 *GPRSTimer3                   `nas:"37 TLV 3"`
	AllowedSSCMode               *AllowedSSCMode               `nas:"F- TV 1"`
	EAPMessage                   Octets                        `nas:"78 TLV-E 7-1503"`
	CongestionReattemptIndicator *CongestionReattemptIndicator `nas:"61 TLV 3"`
	ExtendedPCO                  ExtendedPCO                   `nas:"7B TLV-E 4-65538"`
	ReattemptIndicator           *ReattemptIndicator           `nas:"1D TLV 3"`
	ServiceLevelAAContainer      Octets                        `nas:"72 TLV-E 6-n"`
	Extras
}

// Type returns TypePDUSessionEstablishmentReject.
func (*PDUSessionEstablishmentReject) Type() MessageType { return TypePDUSessionEstablishmentReject }

// PDUSessionAuthenticationCommand is the message of 8.3.4.
type PDUSessionAuthenticationCommand struct {
	SMHeader
	EAPMessage  Octets      `nas:"LV-E 6-1502"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// Type returns TypePDUSessionAuthenticationCommand.
func (*PDUSessionAuthenticationCommand) Type() MessageType {
	return TypePDUSessionAuthenticationCommand
}

// PDUSessionAuthenticationComplete is the message of 8.3.5.
type PDUSessionAuthenticationComplete struct {
	SMHeader
	EAPMessage  Octets      `nas:"LV-E 6-1502"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// Type returns TypePDUSessionAuthenticationComplete.
func (*PDUSessionAuthenticationComplete) Type() MessageType {
	return TypePDUSessionAuthenticationComplete
}

// PDUSessionAuthenticationResult is the message of 8.3.6.
type PDUSessionAuthenticationResult struct {
	SMHeader
	EAPMessage  Octets      `nas:"78 TLV-E 7-1503"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// Type returns TypePDUSessionAuthenticationResult.
func (*PDUSessionAuthenticationResult) Type() MessageType { return TypePDUSessionAuthenticationResult }

// PDUSessionModificationRequest is the message of 8.3.7.
type PDUSessionModificationRequest struct {
	SMHeader
	SMCapability                           *SMCapability         `nas:"28 TLV 3-15"`
	Cause                                  *SMCause              `nas:"59 TV 2"`
	MaxPacketFilters                       *MaxPacketFilters     `nas:"55 TV 3"`
	AlwaysOnRequested                      *bool                 `nas:"B- TV 1"`
	IntegrityMaxDataRate                   *IntegrityMaxDataRate `nas:"13 TV 3"`
	QoSRules                               QoSRules              `nas:"7A TLV-E 7-65538"`
	QoSFlowDescriptions                    QoSFlowDescriptions   `nas:"79 TLV-E 6-65538"`
	MappedEPSBearerContexts                MappedEPSBearers      `nas:"75 TLV-E 7-65538"`
	ExtendedPCO                            ExtendedPCO           `nas:"7B TLV-E 4-65538"`
	PortManagementInformationContainer     Octets                `nas:"74 TLV-E 4-65538"`
	IPHeaderCompressionConfiguration       Octets                `nas:"66 TLV 5-257"`
	EthernetHeaderCompressionConfiguration Octets                `nas:"1F TLV 3"`
	RequestedMBSContainer                  Octets                `nas:"70 TLV-E 8-65538"`
	ServiceLevelAAContainer                Octets                `nas:"72 TLV-E 6-n"`
	Extras
}

// Type returns TypePDUSessionModificationRequest.
func (*PDUSessionModificationRequest) Type() MessageType { return TypePDUSessionModificationRequest }

// PDUSessionModificationReject is the message of 8.3.8.
type PDUSessionModificationReject struct {
	SMHeader
	Cause                        SMCause                       `nas:"V 1"`
	BackoffTimer                 *GPRSTimer3                   `nas:"37 TLV 3"`
	CongestionReattemptIndicator *CongestionReattemptIndicator `nas:"61 TLV 3"`
	ExtendedPCO                  ExtendedPCO                   `nas:"7B TLV-E 4-65538"`
	ReattemptIndicator           *ReattemptIndicator           `nas:"1D TLV 3"`
	Extras
}

// Type returns TypePDUSessionModificationReject.
func (*PDUSessionModificationReject) Type() MessageType { return TypePDUSessionModificationReject }

// PDUSessionModificationCommand is the message of 8.3.9.
type PDUSessionModificationCommand struct {
	SMHeader
	Cause                                  *SMCause            `nas:"59 TV 2"`
	SessionAMBR                            *SessionAMBR        `nas:"2A TLV 8"`
	RQTimer                                *GPRSTimer          `nas:"56 TV 2"`
	AlwaysOnRequired                       *bool               `nas:"8- TV 1"`
	QoSRules                               QoSRules            `nas:"7A TLV-E 7-65538"`
	MappedEPSBearerContexts                MappedEPSBearers    `nas:"75 TLV-E 7-65538"`
	QoSFlowDescriptions                    QoSFlowDescriptions `nas:"79 TLV-E 6-65538"`
	ExtendedPCO                            ExtendedPCO         `nas:"7B TLV-E 4-65538"`
	ATSSSContainer                         Octets              `nas:"77 TLV-E 3-65538"`
	IPHeaderCompressionConfiguration       Octets              `nas:"66 TLV 5-257"`
	PortManagementInformationContainer     Octets              `nas:"74 TLV-E 4-65538"`
	ServingPLMNRateControl                 Octets              `nas:"1E TLV 4"`
	EthernetHeaderCompressionConfiguration Octets              `nas:"1F TLV 3"`
	ReceivedMBSContainer                   Octets              `nas:"71 TLV-E 9-65538"`
	ServiceLevelAAContainer                Octets              `nas:"72 TLV-E 6-n"`
	Extras
}

// Type returns TypePDUSessionModificationCommand.
func (*PDUSessionModificationCommand) Type() MessageType { return TypePDUSessionModificationCommand }

// PDUSessionModificationComplete is the message of 8.3.10.
type PDUSessionModificationComplete struct {
	SMHeader
	ExtendedPCO                        ExtendedPCO `nas:"7B TLV-E 4-65538"`
	PortManagementInformationContainer Octets      `nas:"74 TLV-E 4-65538"`
	Extras
}

// Type returns TypePDUSessionModificationComplete.
func (*PDUSessionModificationComplete) Type() MessageType { return TypePDUSessionModificationComplete }

// PDUSessionModificationCommandReject is the message of 8.3.11.
type PDUSessionModificationCommandReject struct {
	SMHeader
	Cause       SMCause     `nas:"V 1"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// Type returns TypePDUSessionModificationCommandReject.
func (*PDUSessionModificationCommandReject) Type() MessageType {
	return TypePDUSessionModificationCommandReject
}

// PDUSessionReleaseRequest is the message of 8.3.12.
type PDUSessionReleaseRequest struct {
	SMHeader
	Cause       *SMCause    `nas:"59 TV 2"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// Type returns TypePDUSessionReleaseRequest.
func (*PDUSessionReleaseRequest) Type() MessageType { return TypePDUSessionReleaseRequest }

// PDUSessionReleaseReject is the message of 8.3.13.
type PDUSessionReleaseReject struct {
	SMHeader
	Cause       SMCause     `nas:"V 1"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// Type returns TypePDUSessionReleaseReject.
func (*PDUSessionReleaseReject) Type() MessageType { return TypePDUSessionReleaseReject }

// PDUSessionReleaseCommand is the message of 8.3.14.
type PDUSessionReleaseCommand struct {
	SMHeader
	Cause                        SMCause                       `nas:"V 1"`
	BackoffTimer                 *GPRSTimer3                   `nas:"37 TLV 3"`
	EAPMessage                   Octets                        `nas:"78 TLV-E 7-1503"`
	CongestionReattemptIndicator *CongestionReattemptIndicator `nas:"61 TLV 3"`
	ExtendedPCO                  ExtendedPCO                   `nas:"7B TLV-E 4-65538"`
	AccessType                   *AccessType                   `nas:"D- TV 1"`
	ServiceLevelAAContainer      Octets                        `nas:"72 TLV-E 6-n"`
	Extras
}

// Type returns TypePDUSessionReleaseCommand.
func (*PDUSessionReleaseCommand) Type() MessageType { return TypePDUSessionReleaseCommand }

// PDUSessionReleaseComplete is the message of 8.3.15.
type PDUSessionReleaseComplete struct {
	SMHeader
	Cause       *SMCause    `nas:"59 TV 2"`
	ExtendedPCO ExtendedPCO `nas:"7B TLV-E 4-65538"`
	Extras
}

// Type returns TypePDUSessionReleaseComplete.
func (*PDUSessionReleaseComplete) Type() MessageType { return TypePDUSessionReleaseComplete }

// SMStatus is the message of 8.3.16.
type SMStatus struct {
	SMHeader
	Cause SMCause `nas:"V 1"`
	Extras
}

// Type returns TypeSMStatus.
func (*SMStatus) Type() MessageType { return TypeSMStatus }

// ServiceLevelAuthenticationCommand is the message of 8.3.17.
type ServiceLevelAuthenticationCommand struct {
	SMHeader
	ServiceLevelAAContainer Octets `nas:"LV-E 5-n"`
	Extras
}

// Type returns TypeServiceLevelAuthenticationCommand.
func (*ServiceLevelAuthenticationCommand) Type() MessageType {
	return TypeServiceLevelAuthenticationCommand
}

// ServiceLevelAuthenticationComplete is the message of 8.3.18.
type ServiceLevelAuthenticationComplete struct {
	SMHeader
	ServiceLevelAAContainer Octets `nas:"LV-E 5-n"`
	Extras
}

// Type returns TypeServiceLevelAuthenticationComplete.
func (*ServiceLevelAuthenticationComplete) Type() MessageType {
	return TypeServiceLevelAuthenticationComplete
}

// RemoteUEReport is the message of 8.3.19.
type RemoteUEReport struct {
	SMHeader
	RemoteUEContextConnected    Octets `nas:"76 TLV-E 16-65538"`
	RemoteUEContextDisconnected Octets `nas:"70 TLV-E 16-65538"`
	Extras
}

// Type returns TypeRemoteUEReport.
func (*RemoteUEReport) Type() MessageType { return TypeRemoteUEReport }

// RemoteUEReportResponse is the message of 8.3.20.
type RemoteUEReportResponse struct {
	SMHeader
	Extras
}

// Type returns TypeRemoteUEReportResponse.
func (*RemoteUEReportResponse) Type() MessageType { return TypeRemoteUEReportResponse }
