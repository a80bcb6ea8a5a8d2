package nas

import "github.com/ueemu/ueemu/codec/ident"

// The 5GMM messages of registration, de-registration and configuration update.

// RegistrationRequest is the message of 8.2.6.
type RegistrationRequest struct {
	RegistrationType                    RegistrationType          `nas:"V 1/2"`
	NgKSI                               NgKSI                     `nas:"V 1/2"`
	MobileIdentity                      MobileIdentity            `nas:"LV-E 6-n"`
	NonCurrentNgKSI                     *NgKSI                    `nas:"C- TV 1"`
	MMCapability                        *MMCapability             `nas:"10 TLV 3-15"`
	UESecurityCapability                UESecurityCapability      `nas:"2E TLV 4-10"`
	RequestedNSSAI                      NSSAI                     `nas:"2F TLV 4-74"`
	LastVisitedRegisteredTAI            *ident.TAI                `nas:"52 TV 7"`
	S1UENetworkCapability               UENetworkCapability       `nas:"17 TLV 4-15"`
	UplinkDataStatus                    *PSISet                   `nas:"40 TLV 4-34"`
	PDUSessionStatus                    *PSISet                   `nas:"50 TLV 4-34"`
	MICOIndication                      *MICOIndication           `nas:"B- TV 1"`
	UEStatus                            *UEStatus                 `nas:"2B TLV 3"`
	AdditionalGUTI                      *ident.GUTI               `nas:"77 TLV-E 14"`
	AllowedPDUSessionStatus             *PSISet                   `nas:"25 TLV 4-34"`
	UsageSetting                        *UsageSetting             `nas:"18 TLV 3"`
	RequestedDRXParameters              *DRXParameters            `nas:"51 TLV 3"`
	EPSNASMessageContainer              Octets                    `nas:"70 TLV-E 4-n"`
	LADNIndication                      Octets                    `nas:"74 TLV-E 3-811"`
	PayloadContainerType                *PayloadContainerType     `nas:"8- TV 1"`
	PayloadContainer                    Octets                    `nas:"7B TLV-E 4-65538"`
	NetworkSlicingIndication            *NetworkSlicingIndication `nas:"9- TV 1"`
	UpdateType                          *UpdateType               `nas:"53 TLV 3"`
	MobileStationClassmark2             Octets                    `nas:"41 TLV 5"`
	SupportedCodecs                     Octets                    `nas:"42 TLV 5-n"`
	NASMessageContainer                 Octets                    `nas:"71 TLV-E 4-n"`
	EPSBearerContextStatus              *EBISet                   `nas:"60 TLV 4"`
	RequestedExtendedDRXParameters      Octets                    `nas:"6E TLV 3-4"`
	T3324                               *GPRSTimer3               `nas:"6A TLV 3"`
	UERadioCapabilityID                 Octets                    `nas:"67 TLV 3-n"`
	RequestedMappedNSSAI                Octets                    `nas:"35 TLV 3-42"`
	AdditionalInformationRequested      Octets                    `nas:"48 TLV 3"`
	RequestedWUSAssistanceInformation   Octets                    `nas:"1A TLV 3-n"`
	N5GCIndication                      *bool                     `nas:"A- TV 1"`
	RequestedNBN1ModeDRXParameters      Octets                    `nas:"30 TLV 3"`
	UERequestType                       Octets                    `nas:"29 TLV 3"`
	PagingRestriction                   Octets                    `nas:"28 TLV 3-35"`
	ServiceLevelAAContainer             Octets                    `nas:"72 TLV-E 6-n"`
	NID                                 *NID                      `nas:"32 TLV 8"`
	DisasterPLMN                        *ident.PLMN               `nas:"16 TLV 5"`
	RequestedPEIPSAssistanceInformation Octets                    `nas:"2A TLV 3-n"`
	RequestedT3512                      *GPRSTimer3               `nas:"3B TLV 3"`
	Extras
}

// Type returns TypeRegistrationRequest.
func (*RegistrationRequest) Type() MessageType { return TypeRegistrationRequest }

// RegistrationAccept is the message of 8.2.7.
type RegistrationAccept struct {
	RegistrationResult                   RegistrationResult           `nas:"LV 2"`
	GUTI                                 *ident.GUTI                  `nas:"77 TLV-E 14"`
	EquivalentPLMNs                      PLMNList                     `nas:"4A TLV 5-47"`
	TAIList                              TAIList                      `nas:"54 TLV 9-114"`
	AllowedNSSAI                         NSSAI                        `nas:"15 TLV 4-74"`
	RejectedNSSAI                        RejectedNSSAI                `nas:"11 TLV 4-42"`
	ConfiguredNSSAI                      NSSAI                        `nas:"31 TLV 4-146"`
	NetworkFeatureSupport                *NetworkFeatureSupport       `nas:"21 TLV 3-5"`
	PDUSessionStatus                     *PSISet                      `nas:"50 TLV 4-34"`
	ReactivationResult                   *PSISet                      `nas:"26 TLV 4-34"`
	ReactivationErrors                   ReactivationErrors           `nas:"72 TLV-E 5-515"`
	LADNInformation                      Octets                       `nas:"79 TLV-E 12-1715"`
	MICOIndication                       *MICOIndication              `nas:"B- TV 1"`
	NetworkSlicingIndication             *NetworkSlicingIndication    `nas:"9- TV 1"`
	ServiceAreaList                      ServiceAreaList              `nas:"27 TLV 6-114"`
	T3512                                *GPRSTimer3                  `nas:"5E TLV 3"`
	Non3GPPDeregistrationTimer           *GPRSTimer2                  `nas:"5D TLV 3"`
	T3502                                *GPRSTimer2                  `nas:"16 TLV 3"`
	EmergencyNumberList                  EmergencyNumberList          `nas:"34 TLV 5-50"`
	ExtendedEmergencyNumberList          *ExtendedEmergencyNumberList `nas:"7A TLV-E 7-65538"`
	SORTransparentContainer              Octets                       `nas:"73 TLV-E 20-n"`
	EAPMessage                           Octets                       `nas:"78 TLV-E 7-1503"`
	NSSAIInclusionMode                   *NSSAIInclusionMode          `nas:"A- TV 1"`
	AccessCategoryDefinitions            AccessCategoryDefinitions    `nas:"76 TLV-E 3-8323"`
	NegotiatedDRXParameters              *DRXParameters               `nas:"51 TLV 3"`
	Non3GPPNWPolicies                    *HalfOctet                   `nas:"D- TV 1"`
	EPSBearerContextStatus               *EBISet                      `nas:"60 TLV 4"`
	NegotiatedExtendedDRXParameters      Octets                       `nas:"6E TLV 3-4"`
	T3447                                *GPRSTimer3                  `nas:"6C TLV 3"`
	T3448                                *GPRSTimer2                  `nas:"6B TLV 3"`
	T3324                                *GPRSTimer3                  `nas:"6A TLV 3"`
	UERadioCapabilityID                  Octets                       `nas:"67 TLV 3-n"`
	UERadioCapabilityIDDeletion          *HalfOctet                   `nas:"E- TV 1"`
	PendingNSSAI                         NSSAI                        `nas:"39 TLV 4-146"`
	CipheringKeyData                     Octets                       `nas:"74 TLV-E 34-n"`
	CAGInformationList                   Octets                       `nas:"75 TLV-E 3-n"`
	TruncatedSTMSIConfiguration          Octets                       `nas:"1B TLV 3"`
	NegotiatedWUSAssistanceInformation   Octets                       `nas:"1C TLV 3-n"`
	NegotiatedNBN1ModeDRXParameters      Octets                       `nas:"29 TLV 3"`
	ExtendedRejectedNSSAI                ExtendedRejectedNSSAI        `nas:"68 TLV 5-90"`
	ServiceLevelAAContainer              Octets                       `nas:"7B TLV-E 6-n"`
	NegotiatedPEIPSAssistanceInformation Octets                       `nas:"33 TLV 3-n"`
	AdditionalRequestResult              Octets                       `nas:"35 TLV 3"` // V17.9.0 prints 34, the IEI of the emergency number list
	NSSRGInformation                     Octets                       `nas:"70 TLV-E 7-4099"`
	DisasterRoamingWaitRange             Octets                       `nas:"14 TLV 4"`
	DisasterReturnWaitRange              Octets                       `nas:"2C TLV 4"`
	DisasterPLMNList                     Octets                       `nas:"13 TLV 2-n"`
	ForbiddenTAIsForRoaming              TAIList                      `nas:"1D TLV 9-114"`
	ForbiddenTAIsForRegionalService      TAIList                      `nas:"1E TLV 9-114"`
	ExtendedCAGInformationList           Octets                       `nas:"71 TLV-E 3-n"`
	NSAGInformation                      Octets                       `nas:"7C TLV-E 9-3143"`
	Extras
}

// Type returns TypeRegistrationAccept.
func (*RegistrationAccept) Type() MessageType { return TypeRegistrationAccept }

// RegistrationComplete is the message of 8.2.8.
type RegistrationComplete struct {
	SORTransparentContainer Octets `nas:"73 TLV-E 20"`
	Extras
}

// Type returns TypeRegistrationComplete.
func (*RegistrationComplete) Type() MessageType { return TypeRegistrationComplete }

// RegistrationReject is the message of 8.2.9.
type RegistrationReject struct {
	Cause                           MMCause               `nas:"V 1"`
	T3346                           *GPRSTimer2           `nas:"5F TLV 3"`
	T3502                           *GPRSTimer2           `nas:"16 TLV 3"`
	EAPMessage                      Octets                `nas:"78 TLV-E 7-1503"`
	RejectedNSSAI                   RejectedNSSAI         `nas:"69 TLV 4-42"`
	CAGInformationList              Octets                `nas:"75 TLV-E 3-n"`
	ExtendedRejectedNSSAI           ExtendedRejectedNSSAI `nas:"68 TLV 5-90"`
	DisasterReturnWaitRange         Octets                `nas:"2C TLV 4"`
	ExtendedCAGInformationList      Octets                `nas:"71 TLV-E 3-n"`
	LowerBoundTimer                 *GPRSTimer3           `nas:"3A TLV 3"`
	ForbiddenTAIsForRoaming         TAIList               `nas:"1D TLV 9-114"`
	ForbiddenTAIsForRegionalService TAIList               `nas:"1E TLV 9-114"`
	Extras
}

// Type returns TypeRegistrationReject.
func (*RegistrationReject) Type() MessageType { return TypeRegistrationReject }

// DeregistrationRequestUEOriginating is the message of 8.2.12.
type DeregistrationRequestUEOriginating struct {
	DeregistrationType DeregistrationType `nas:"V 1/2"`
	NgKSI              NgKSI              `nas:"V 1/2"`
	MobileIdentity     MobileIdentity     `nas:"LV-E 6-n"`
	Extras
}

// Type returns TypeDeregistrationRequestUEOriginating.
func (*DeregistrationRequestUEOriginating) Type() MessageType {
	return TypeDeregistrationRequestUEOriginating
}

// DeregistrationAcceptUEOriginating is the message of 8.2.13.
type DeregistrationAcceptUEOriginating struct {
	Extras
}

// Type returns TypeDeregistrationAcceptUEOriginating.
func (*DeregistrationAcceptUEOriginating) Type() MessageType {
	return TypeDeregistrationAcceptUEOriginating
}

// DeregistrationRequestUETerminated is the message of 8.2.14.
type DeregistrationRequestUETerminated struct {
	DeregistrationType              DeregistrationType    `nas:"V 1/2"`
	Cause                           *MMCause              `nas:"58 TV 2"`
	T3346                           *GPRSTimer2           `nas:"5F TLV 3"`
	RejectedNSSAI                   RejectedNSSAI         `nas:"6D TLV 4-42"`
	CAGInformationList              Octets                `nas:"75 TLV-E 3-n"`
	ExtendedRejectedNSSAI           ExtendedRejectedNSSAI `nas:"68 TLV 5-90"`
	DisasterReturnWaitRange         Octets                `nas:"2C TLV 4"`
	ExtendedCAGInformationList      Octets                `nas:"71 TLV-E 3-n"`
	LowerBoundTimer                 *GPRSTimer3           `nas:"3A TLV 3"`
	ForbiddenTAIsForRoaming         TAIList               `nas:"1D TLV 9-114"`
	ForbiddenTAIsForRegionalService TAIList               `nas:"1E TLV 9-114"`
	Extras
}

// Type returns TypeDeregistrationRequestUETerminated.
func (*DeregistrationRequestUETerminated) Type() MessageType {
	return TypeDeregistrationRequestUETerminated
}

// DeregistrationAcceptUETerminated is the message of 8.2.15.
type DeregistrationAcceptUETerminated struct {
	Extras
}

// Type returns TypeDeregistrationAcceptUETerminated.
func (*DeregistrationAcceptUETerminated) Type() MessageType {
	return TypeDeregistrationAcceptUETerminated
}

// ConfigurationUpdateCommand is the message of 8.2.19.
type ConfigurationUpdateCommand struct {
	ConfigurationUpdateIndication     *ConfigurationUpdateIndication `nas:"D- TV 1"`
	GUTI                              *ident.GUTI                    `nas:"77 TLV-E 14"`
	TAIList                           TAIList                        `nas:"54 TLV 9-114"`
	AllowedNSSAI                      NSSAI                          `nas:"15 TLV 4-74"`
	ServiceAreaList                   ServiceAreaList                `nas:"27 TLV 6-114"`
	FullName                          *NetworkName                   `nas:"43 TLV 3-n"`
	ShortName                         *NetworkName                   `nas:"45 TLV 3-n"`
	LocalTimeZone                     *TimeZone                      `nas:"46 TV 2"`
	UniversalTime                     *TimeZoneAndTime               `nas:"47 TV 8"`
	DaylightSavingTime                *DaylightSavingTime            `nas:"49 TLV 3"`
	LADNInformation                   Octets                         `nas:"79 TLV-E 3-1715"`
	MICOIndication                    *MICOIndication                `nas:"B- TV 1"`
	NetworkSlicingIndication          *NetworkSlicingIndication      `nas:"9- TV 1"`
	ConfiguredNSSAI                   NSSAI                          `nas:"31 TLV 4-146"`
	RejectedNSSAI                     RejectedNSSAI                  `nas:"11 TLV 4-42"`
	AccessCategoryDefinitions         AccessCategoryDefinitions      `nas:"76 TLV-E 3-8323"`
	SMSAvailable                      *bool                          `nas:"F- TV 1"`
	T3447                             *GPRSTimer3                    `nas:"6C TLV 3"`
	CAGInformationList                Octets                         `nas:"75 TLV-E 3-n"`
	UERadioCapabilityID               Octets                         `nas:"67 TLV 3-n"`
	UERadioCapabilityIDDeletion       *HalfOctet                     `nas:"A- TV 1"`
	RegistrationResult                *RegistrationResult            `nas:"44 TLV 3"`
	TruncatedSTMSIConfiguration       Octets                         `nas:"1B TLV 3"`
	ConnectionReleaseRequested        *bool                          `nas:"C- TV 1"`
	ExtendedRejectedNSSAI             ExtendedRejectedNSSAI          `nas:"68 TLV 5-90"`
	ServiceLevelAAContainer           Octets                         `nas:"72 TLV-E 6-n"`
	NSSRGInformation                  Octets                         `nas:"70 TLV-E 7-4099"`
	DisasterRoamingWaitRange          Octets                         `nas:"14 TLV 4"`
	DisasterReturnWaitRange           Octets                         `nas:"2C TLV 4"`
	DisasterPLMNList                  Octets                         `nas:"13 TLV 2-n"`
	ExtendedCAGInformationList        Octets                         `nas:"71 TLV-E 3-n"`
	UpdatedPEIPSAssistanceInformation Octets                         `nas:"1F TLV 3-n"`
	NSAGInformation                   Octets                         `nas:"73 TLV-E 9-3143"`
	PriorityIndicator                 *PriorityIndicator             `nas:"E- TV 1"`
	Extras
}

// Type returns TypeConfigurationUpdateCommand.
func (*ConfigurationUpdateCommand) Type() MessageType { return TypeConfigurationUpdateCommand }

// ConfigurationUpdateComplete is the message of 8.2.20.
type ConfigurationUpdateComplete struct {
	Extras
}

// Type returns TypeConfigurationUpdateComplete.
func (*ConfigurationUpdateComplete) Type() MessageType { return TypeConfigurationUpdateComplete }
