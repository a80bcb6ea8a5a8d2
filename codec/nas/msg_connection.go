package nas

import "github.com/ueemu/ueemu/codec/ident"

// The 5GMM messages of service request, notification, NAS transport and status.

// ULNASTransport is the message of 8.2.10.
type ULNASTransport struct {
	PayloadContainerType        PayloadContainerType `nas:"V 1/2"`
	PayloadContainer            Octets               `nas:"LV-E 3-65537"`
	PSI                         *ident.PSI           `nas:"12 TV 2"` // conditional; the receiver answers its lack with #100 (7.7.2)
	OldPSI                      *ident.PSI           `nas:"59 TV 2"`
	RequestType                 *RequestType         `nas:"8- TV 1"`
	SNSSAI                      *SNSSAI              `nas:"22 TLV 3-10"`
	DNN                         *ident.DNN           `nas:"25 TLV 3-102"`
	AdditionalInformation       Octets               `nas:"24 TLV 3-n"`
	MAPDUSessionInformation     *HalfOctet           `nas:"A- TV 1"`
	ReleaseAssistanceIndication *HalfOctet           `nas:"F- TV 1"`
	Extras
}

// Type returns TypeULNASTransport.
func (*ULNASTransport) Type() MessageType { return TypeULNASTransport }

// DLNASTransport is the message of 8.2.11.
type DLNASTransport struct {
	PayloadContainerType  PayloadContainerType `nas:"V 1/2"`
	PayloadContainer      Octets               `nas:"LV-E 3-65537"`
	PSI                   *ident.PSI           `nas:"12 TV 2"` // conditional; the receiver answers its lack with #100 (7.7.2)
	AdditionalInformation Octets               `nas:"24 TLV 3-n"`
	Cause                 *MMCause             `nas:"58 TV 2"`
	BackoffTimer          *GPRSTimer3          `nas:"37 TLV 3"`
	LowerBoundTimer       *GPRSTimer3          `nas:"3A TLV 3"`
	Extras
}

// Type returns TypeDLNASTransport.
func (*DLNASTransport) Type() MessageType { return TypeDLNASTransport }

// ServiceRequest is the message of 8.2.16.
type ServiceRequest struct {
	NgKSI                   NgKSI       `nas:"V 1/2"`
	ServiceType             ServiceType `nas:"V 1/2"`
	STMSI                   ident.STMSI `nas:"LV-E 9"`
	UplinkDataStatus        *PSISet     `nas:"40 TLV 4-34"`
	PDUSessionStatus        *PSISet     `nas:"50 TLV 4-34"`
	AllowedPDUSessionStatus *PSISet     `nas:"25 TLV 4-34"`
	NASMessageContainer     Octets      `nas:"71 TLV-E 4-n"`
	UERequestType           Octets      `nas:"29 TLV 3"`
	PagingRestriction       Octets      `nas:"28 TLV 3-35"`
	Extras
}

// Type returns TypeServiceRequest.
func (*ServiceRequest) Type() MessageType { return TypeServiceRequest }

// ServiceAccept is the message of 8.2.17.
type ServiceAccept struct {
	PDUSessionStatus                *PSISet            `nas:"50 TLV 4-34"`
	ReactivationResult              *PSISet            `nas:"26 TLV 4-34"`
	ReactivationErrors              ReactivationErrors `nas:"72 TLV-E 5-515"`
	EAPMessage                      Octets             `nas:"78 TLV-E 7-1503"`
	T3448                           *GPRSTimer2        `nas:"6B TLV 3"`
	AdditionalRequestResult         Octets             `nas:"34 TLV 3"`
	ForbiddenTAIsForRoaming         TAIList            `nas:"1D TLV 9-114"`
	ForbiddenTAIsForRegionalService TAIList            `nas:"1E TLV 9-114"`
	Extras
}

// Type returns TypeServiceAccept.
func (*ServiceAccept) Type() MessageType { return TypeServiceAccept }

// ServiceReject is the message of 8.2.18.
type ServiceReject struct {
	Cause                           MMCause     `nas:"V 1"`
	PDUSessionStatus                *PSISet     `nas:"50 TLV 4-34"`
	T3346                           *GPRSTimer2 `nas:"5F TLV 3"`
	EAPMessage                      Octets      `nas:"78 TLV-E 7-1503"`
	T3448                           *GPRSTimer2 `nas:"6B TLV 3"`
	CAGInformationList              Octets      `nas:"75 TLV-E 3-n"`
	DisasterReturnWaitRange         Octets      `nas:"2C TLV 4"`
	ExtendedCAGInformationList      Octets      `nas:"71 TLV-E 3-n"`
	LowerBoundTimer                 *GPRSTimer3 `nas:"3A TLV 3"`
	ForbiddenTAIsForRoaming         TAIList     `nas:"1D TLV 9-114"`
	ForbiddenTAIsForRegionalService TAIList     `nas:"1E TLV 9-114"`
	Extras
}

// Type returns TypeServiceReject.
func (*ServiceReject) Type() MessageType { return TypeServiceReject }

// Notification is the message of 8.2.23.
type Notification struct {
	AccessType AccessType `nas:"V 1/2"`
	Extras
}

// Type returns TypeNotification.
func (*Notification) Type() MessageType { return TypeNotification }

// NotificationResponse is the message of 8.2.24.
type NotificationResponse struct {
	PDUSessionStatus *PSISet `nas:"50 TLV 4-34"`
	Extras
}

// Type returns TypeNotificationResponse.
func (*NotificationResponse) Type() MessageType { return TypeNotificationResponse }

// MMStatus is the message of 8.2.29.
type MMStatus struct {
	Cause MMCause `nas:"V 1"`
	Extras
}

// Type returns TypeMMStatus.
func (*MMStatus) Type() MessageType { return TypeMMStatus }

// ControlPlaneServiceRequest is the message of 8.2.30.
type ControlPlaneServiceRequest struct {
	ControlPlaneServiceType     ControlPlaneServiceType `nas:"V 1/2"`
	NgKSI                       NgKSI                   `nas:"V 1/2"`
	CIoTSmallDataContainer      Octets                  `nas:"6F TLV 4-257"`
	PayloadContainerType        *PayloadContainerType   `nas:"8- TV 1"`
	PayloadContainer            Octets                  `nas:"7B TLV-E 4-65538"`
	PSI                         *ident.PSI              `nas:"12 TV 2"` // conditional; the receiver answers its lack with #100 (7.7.2)
	PDUSessionStatus            *PSISet                 `nas:"50 TLV 4-34"`
	ReleaseAssistanceIndication *HalfOctet              `nas:"F- TV 1"`
	UplinkDataStatus            *PSISet                 `nas:"40 TLV 4-34"`
	NASMessageContainer         Octets                  `nas:"71 TLV-E 4-n"`
	AdditionalInformation       Octets                  `nas:"24 TLV 3-n"`
	AllowedPDUSessionStatus     *PSISet                 `nas:"25 TLV 4-34"`
	UERequestType               Octets                  `nas:"29 TLV 3"`
	PagingRestriction           Octets                  `nas:"28 TLV 3-35"`
	Extras
}

// Type returns TypeControlPlaneServiceRequest.
func (*ControlPlaneServiceRequest) Type() MessageType { return TypeControlPlaneServiceRequest }
