package nas

// The EMM messages of attach, detach, tracking area update and service request.

// AttachRequest is the message of TS 24.301 8.2.4.
type AttachRequest struct {
	EPSAttachType                     EPSAttachType       `nas:"V 1/2"`
	KSI                               NgKSI               `nas:"V 1/2"`
	Identity                          EPSIdentity         `nas:"LV 5-12"`
	UENetworkCapability               UENetworkCapability `nas:"LV 3-14"`
	ESMMessage                        Octets              `nas:"LV-E 5-n"`
	OldPTMSISignature                 Octets              `nas:"19 TV 4"`
	AdditionalGUTI                    *EPSIdentity        `nas:"50 TLV 13"`
	LastVisitedRegisteredTAI          *EPSTAI             `nas:"52 TV 6"`
	DRXParameter                      Octets              `nas:"5C TV 3"`
	MSNetworkCapability               Octets              `nas:"31 TLV 4-10"`
	OldLocationAreaIdentification     Octets              `nas:"13 TV 6"`
	TMSIStatus                        *HalfOctet          `nas:"9- TV 1"`
	MobileStationClassmark2           Octets              `nas:"11 TLV 5"`
	MobileStationClassmark3           Octets              `nas:"20 TLV 2-34"`
	SupportedCodecs                   Octets              `nas:"40 TLV 5-n"`
	AdditionalUpdateType              *HalfOctet          `nas:"F- TV 1"`
	VoiceDomainPreference             Octets              `nas:"5D TLV 3"`
	DeviceProperties                  *HalfOctet          `nas:"D- TV 1"`
	OldGUTIType                       *GUTIType           `nas:"E- TV 1"`
	MSNetworkFeatureSupport           *HalfOctet          `nas:"C- TV 1"`
	TMSIBasedNRIContainer             Octets              `nas:"10 TLV 4"`
	T3324                             *GPRSTimer2         `nas:"6A TLV 3"`
	T3412Extended                     *GPRSTimer3         `nas:"5E TLV 3"`
	ExtendedDRXParameters             Octets              `nas:"6E TLV 3"`
	UEAdditionalSecurityCapability    Octets              `nas:"6F TLV 6"`
	UEStatus                          *UEStatus           `nas:"6D TLV 3"`
	AdditionalInformationRequested    Octets              `nas:"17 TV 2"`
	N1UENetworkCapability             Octets              `nas:"32 TLV 3-15"`
	UERadioCapabilityIDAvailability   Octets              `nas:"34 TLV 3"`
	RequestedWUSAssistanceInformation Octets              `nas:"35 TLV 3-n"`
	DRXParameterInNBS1Mode            Octets              `nas:"36 TLV 3"`
	RequestedIMSIOffset               Octets              `nas:"38 TLV 4"`
	Extras
}

// EPSType returns TypeEPSAttachRequest.
func (*AttachRequest) EPSType() EPSMessageType { return TypeEPSAttachRequest }

// AttachAccept is the message of TS 24.301 8.2.1.
type AttachAccept struct {
	EPSAttachResult                       EPSAttachResult              `nas:"V 1/2"`
	T3412                                 GPRSTimer                    `nas:"V 1"`
	TAIList                               TAIList                      `nas:"LV 7-97"`
	ESMMessage                            Octets                       `nas:"LV-E 5-n"`
	GUTI                                  *EPSIdentity                 `nas:"50 TLV 13"`
	LocationAreaIdentification            Octets                       `nas:"13 TV 6"`
	MSIdentity                            Octets                       `nas:"23 TLV 7-10"`
	Cause                                 *EMMCause                    `nas:"53 TV 2"`
	T3402                                 *GPRSTimer                   `nas:"17 TV 2"`
	T3423                                 *GPRSTimer                   `nas:"59 TV 2"`
	EquivalentPLMNs                       PLMNList                     `nas:"4A TLV 5-47"`
	EmergencyNumberList                   EmergencyNumberList          `nas:"34 TLV 5-50"`
	NetworkFeatureSupport                 *EPSNetworkFeatureSupport    `nas:"64 TLV 3-5"`
	AdditionalUpdateResult                *HalfOctet                   `nas:"F- TV 1"`
	T3412Extended                         *GPRSTimer3                  `nas:"5E TLV 3"`
	T3324                                 *GPRSTimer2                  `nas:"6A TLV 3"`
	ExtendedDRXParameters                 Octets                       `nas:"6E TLV 3"`
	DCNID                                 Octets                       `nas:"65 TLV 4"`
	SMSServicesStatus                     *HalfOctet                   `nas:"E- TV 1"`
	Non3GPPNWProvidedPolicies             *HalfOctet                   `nas:"D- TV 1"`
	T3448                                 *GPRSTimer2                  `nas:"6B TLV 3"`
	NetworkPolicy                         *HalfOctet                   `nas:"C- TV 1"`
	T3447                                 *GPRSTimer3                  `nas:"6C TLV 3"`
	ExtendedEmergencyNumberList           *ExtendedEmergencyNumberList `nas:"7A TLV-E 7-65538"`
	CipheringKeyData                      Octets                       `nas:"7C TLV-E 35-2291"`
	UERadioCapabilityID                   Octets                       `nas:"66 TLV 3-n"`
	UERadioCapabilityIDDeletionIndication *HalfOctet                   `nas:"B- TV 1"`
	NegotiatedWUSAssistanceInformation    Octets                       `nas:"35 TLV 3-n"`
	NegotiatedDRXParameterInNBS1Mode      Octets                       `nas:"36 TLV 3"`
	NegotiatedIMSIOffset                  Octets                       `nas:"38 TLV 4"`
	ForbiddenTAIsForRoaming               TAIList                      `nas:"1D TLV 8-98"`
	ForbiddenTAIsForRegionalService       TAIList                      `nas:"1E TLV 8-98"`
	Extras
}

// EPSType returns TypeEPSAttachAccept.
func (*AttachAccept) EPSType() EPSMessageType { return TypeEPSAttachAccept }

// AttachComplete is the message of TS 24.301 8.2.2.
type AttachComplete struct {
	ESMMessage Octets `nas:"LV-E 5-n"`
	Extras
}

// EPSType returns TypeEPSAttachComplete.
func (*AttachComplete) EPSType() EPSMessageType { return TypeEPSAttachComplete }

// AttachReject is the message of TS 24.301 8.2.3.
type AttachReject struct {
	Cause                           EMMCause    `nas:"V 1"`
	ESMMessage                      Octets      `nas:"78 TLV-E 6-n"`
	T3346                           *GPRSTimer2 `nas:"5F TLV 3"`
	T3402                           *GPRSTimer2 `nas:"16 TLV 3"`
	ExtendedEMMCause                *HalfOctet  `nas:"A- TV 1"`
	LowerBoundTimer                 *GPRSTimer3 `nas:"1C TLV 3"`
	ForbiddenTAIsForRoaming         TAIList     `nas:"1D TLV 8-98"`
	ForbiddenTAIsForRegionalService TAIList     `nas:"1E TLV 8-98"`
	Extras
}

// EPSType returns TypeEPSAttachReject.
func (*AttachReject) EPSType() EPSMessageType { return TypeEPSAttachReject }

// DetachRequestUEOriginating is the message of TS 24.301 8.2.11.1.
type DetachRequestUEOriginating struct {
	DetachType DetachType  `nas:"V 1/2"`
	KSI        NgKSI       `nas:"V 1/2"`
	Identity   EPSIdentity `nas:"LV 5-12"`
	Extras
}

// EPSType returns TypeEPSDetachRequest.
func (*DetachRequestUEOriginating) EPSType() EPSMessageType { return TypeEPSDetachRequest }

// DetachRequestUETerminated is the message of TS 24.301 8.2.11.2.
type DetachRequestUETerminated struct {
	DetachType                      DetachType  `nas:"V 1/2"`
	Cause                           *EMMCause   `nas:"53 TV 2"`
	LowerBoundTimer                 *GPRSTimer3 `nas:"1C TLV 3"`
	ForbiddenTAIsForRoaming         TAIList     `nas:"1D TLV 8-98"`
	ForbiddenTAIsForRegionalService TAIList     `nas:"1E TLV 8-98"`
	Extras
}

// EPSType returns TypeEPSDetachRequest.
func (*DetachRequestUETerminated) EPSType() EPSMessageType { return TypeEPSDetachRequest }

// DetachAccept is the message of TS 24.301 8.2.10.1.
type DetachAccept struct {
	Extras
}

// EPSType returns TypeEPSDetachAccept.
func (*DetachAccept) EPSType() EPSMessageType { return TypeEPSDetachAccept }

// TAURequest is the message of TS 24.301 8.2.29.
type TAURequest struct {
	EPSUpdateType                     EPSUpdateType       `nas:"V 1/2"`
	KSI                               NgKSI               `nas:"V 1/2"`
	OldGUTI                           EPSIdentity         `nas:"LV 12"`
	NonCurrentKSI                     *NgKSI              `nas:"B- TV 1"`
	GPRSCipheringKeySequenceNumber    *HalfOctet          `nas:"8- TV 1"`
	OldPTMSISignature                 Octets              `nas:"19 TV 4"`
	AdditionalGUTI                    *EPSIdentity        `nas:"50 TLV 13"`
	NonceUE                           Octets              `nas:"55 TV 5"`
	UENetworkCapability               UENetworkCapability `nas:"58 TLV 4-15"`
	LastVisitedRegisteredTAI          *EPSTAI             `nas:"52 TV 6"`
	DRXParameter                      Octets              `nas:"5C TV 3"`
	RadioCapabilityUpdate             *bool               `nas:"A- TV 1"`
	BearerStatus                      *EBISet             `nas:"57 TLV 4"`
	MSNetworkCapability               Octets              `nas:"31 TLV 4-10"`
	OldLocationAreaIdentification     Octets              `nas:"13 TV 6"`
	TMSIStatus                        *HalfOctet          `nas:"9- TV 1"`
	MobileStationClassmark2           Octets              `nas:"11 TLV 5"`
	MobileStationClassmark3           Octets              `nas:"20 TLV 2-34"`
	SupportedCodecs                   Octets              `nas:"40 TLV 5-n"`
	AdditionalUpdateType              *HalfOctet          `nas:"F- TV 1"`
	VoiceDomainPreference             Octets              `nas:"5D TLV 3"`
	OldGUTIType                       *GUTIType           `nas:"E- TV 1"`
	DeviceProperties                  *HalfOctet          `nas:"D- TV 1"`
	MSNetworkFeatureSupport           *HalfOctet          `nas:"C- TV 1"`
	TMSIBasedNRIContainer             Octets              `nas:"10 TLV 4"`
	T3324                             *GPRSTimer          `nas:"6A TLV 3"`
	T3412Extended                     *GPRSTimer3         `nas:"5E TLV 3"`
	ExtendedDRXParameters             Octets              `nas:"6E TLV 3"`
	UEAdditionalSecurityCapability    Octets              `nas:"6F TLV 6"`
	UEStatus                          *UEStatus           `nas:"6D TLV 3"`
	AdditionalInformationRequested    Octets              `nas:"17 TV 2"`
	N1UENetworkCapability             Octets              `nas:"32 TLV 3-15"`
	UERadioCapabilityIDAvailability   Octets              `nas:"34 TLV 3"`
	RequestedWUSAssistanceInformation Octets              `nas:"35 TLV 3-n"`
	DRXParameterInNBS1Mode            Octets              `nas:"36 TLV 3"`
	RequestedIMSIOffset               Octets              `nas:"38 TLV 4"`
	UERequestType                     Octets              `nas:"29 TLV 3"`
	PagingRestriction                 Octets              `nas:"28 TLV 3-5"`
	Extras
}

// EPSType returns TypeEPSTAURequest.
func (*TAURequest) EPSType() EPSMessageType { return TypeEPSTAURequest }

// TAUAccept is the message of TS 24.301 8.2.26.
type TAUAccept struct {
	EPSUpdateResult                       HalfOctet                    `nas:"V 1/2"`
	T3412                                 *GPRSTimer                   `nas:"5A TV 2"`
	GUTI                                  *EPSIdentity                 `nas:"50 TLV 13"`
	TAIList                               TAIList                      `nas:"54 TLV 8-98"`
	BearerStatus                          *EBISet                      `nas:"57 TLV 4"`
	LocationAreaIdentification            Octets                       `nas:"13 TV 6"`
	MSIdentity                            Octets                       `nas:"23 TLV 7-10"`
	Cause                                 *EMMCause                    `nas:"53 TV 2"`
	T3402                                 *GPRSTimer                   `nas:"17 TV 2"`
	T3423                                 *GPRSTimer                   `nas:"59 TV 2"`
	EquivalentPLMNs                       PLMNList                     `nas:"4A TLV 5-47"`
	EmergencyNumberList                   EmergencyNumberList          `nas:"34 TLV 5-50"`
	NetworkFeatureSupport                 *EPSNetworkFeatureSupport    `nas:"64 TLV 3-5"`
	AdditionalUpdateResult                *HalfOctet                   `nas:"F- TV 1"`
	T3412Extended                         *GPRSTimer3                  `nas:"5E TLV 3"`
	T3324                                 *GPRSTimer2                  `nas:"6A TLV 3"`
	ExtendedDRXParameters                 Octets                       `nas:"6E TLV 3"`
	HeaderCompressionConfigurationStatus  Octets                       `nas:"68 TLV 4"`
	DCNID                                 Octets                       `nas:"65 TLV 4"`
	SMSServicesStatus                     *HalfOctet                   `nas:"E- TV 1"`
	Non3GPPNWPolicies                     *HalfOctet                   `nas:"D- TV 1"`
	T3448                                 *GPRSTimer2                  `nas:"6B TLV 3"`
	NetworkPolicy                         *HalfOctet                   `nas:"C- TV 1"`
	T3447                                 *GPRSTimer3                  `nas:"6C TLV 3"`
	ExtendedEmergencyNumberList           *ExtendedEmergencyNumberList `nas:"7A TLV-E 7-65538"`
	CipheringKeyData                      Octets                       `nas:"7C TLV-E 35-2291"`
	UERadioCapabilityID                   Octets                       `nas:"66 TLV 3-n"`
	UERadioCapabilityIDDeletionIndication *HalfOctet                   `nas:"B- TV 1"`
	NegotiatedWUSAssistanceInformation    Octets                       `nas:"35 TLV 3-n"`
	NegotiatedDRXParameterInNBS1Mode      Octets                       `nas:"36 TLV 3"`
	NegotiatedIMSIOffset                  Octets                       `nas:"38 TLV 4"`
	EPSAdditionalRequestResult            Octets                       `nas:"37 TLV 3"`
	ForbiddenTAIsForRoaming               TAIList                      `nas:"1D TLV 8-98"`
	ForbiddenTAIsForRegionalService       TAIList                      `nas:"1E TLV 8-98"`
	MaximumTimeOffset                     *GPRSTimer3                  `nas:"39 TLV 3"`
	Extras
}

// EPSType returns TypeEPSTAUAccept.
func (*TAUAccept) EPSType() EPSMessageType { return TypeEPSTAUAccept }

// TAUComplete is the message of TS 24.301 8.2.27.
type TAUComplete struct {
	Extras
}

// EPSType returns TypeEPSTAUComplete.
func (*TAUComplete) EPSType() EPSMessageType { return TypeEPSTAUComplete }

// TAUReject is the message of TS 24.301 8.2.28.
type TAUReject struct {
	Cause                           EMMCause    `nas:"V 1"`
	T3346                           *GPRSTimer2 `nas:"5F TLV 3"`
	ExtendedEMMCause                *HalfOctet  `nas:"A- TV 1"`
	LowerBoundTimer                 *GPRSTimer3 `nas:"1C TLV 3"`
	ForbiddenTAIsForRoaming         TAIList     `nas:"1D TLV 8-98"`
	ForbiddenTAIsForRegionalService TAIList     `nas:"1E TLV 8-98"`
	Extras
}

// EPSType returns TypeEPSTAUReject.
func (*TAUReject) EPSType() EPSMessageType { return TypeEPSTAUReject }

// ExtendedServiceRequest is the message of TS 24.301 8.2.15.
type ExtendedServiceRequest struct {
	ServiceType       HalfOctet  `nas:"V 1/2"`
	KSI               NgKSI      `nas:"V 1/2"`
	MTMSI             Octets     `nas:"LV 6"`
	CSFBResponse      *HalfOctet `nas:"B- TV 1"`
	BearerStatus      *EBISet    `nas:"57 TLV 4"`
	DeviceProperties  *HalfOctet `nas:"D- TV 1"`
	UERequestType     Octets     `nas:"29 TLV 3"`
	PagingRestriction Octets     `nas:"28 TLV 3-5"`
	Extras
}

// EPSType returns TypeEPSExtendedServiceRequest.
func (*ExtendedServiceRequest) EPSType() EPSMessageType { return TypeEPSExtendedServiceRequest }

// EPSServiceReject is the message of TS 24.301 8.2.24.
type EPSServiceReject struct {
	Cause                           EMMCause    `nas:"V 1"`
	T3442                           *GPRSTimer  `nas:"5B TV 2"`
	T3346                           *GPRSTimer2 `nas:"5F TLV 3"`
	T3448                           *GPRSTimer2 `nas:"6B TLV 3"`
	LowerBoundTimer                 *GPRSTimer3 `nas:"1C TLV 3"`
	ForbiddenTAIsForRoaming         TAIList     `nas:"1D TLV 8-98"`
	ForbiddenTAIsForRegionalService TAIList     `nas:"1E TLV 8-98"`
	Extras
}

// EPSType returns TypeEPSServiceReject.
func (*EPSServiceReject) EPSType() EPSMessageType { return TypeEPSServiceReject }

// EPSServiceAccept is the message of TS 24.301 8.2.34.
type EPSServiceAccept struct {
	BearerStatus                    *EBISet     `nas:"57 TLV 4"`
	T3448                           *GPRSTimer2 `nas:"6B TLV 3"`
	EPSAdditionalRequestResult      Octets      `nas:"37 TLV 3"`
	ForbiddenTAIsForRoaming         TAIList     `nas:"1D TLV 8-98"`
	ForbiddenTAIsForRegionalService TAIList     `nas:"1E TLV 8-98"`
	Extras
}

// EPSType returns TypeEPSServiceAccept.
func (*EPSServiceAccept) EPSType() EPSMessageType { return TypeEPSServiceAccept }
