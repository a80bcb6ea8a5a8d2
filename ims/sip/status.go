package sip

// Status is a response's status code.
type Status int

// The status codes.
const (
	Trying                      Status = 100
	Ringing                     Status = 180
	SessionProgress             Status = 183
	OK                          Status = 200
	Accepted                    Status = 202
	UseProxy                    Status = 305
	AlternativeService          Status = 380
	BadRequest                  Status = 400
	Unauthorized                Status = 401
	Forbidden                   Status = 403
	NotFound                    Status = 404
	MethodNotAllowed            Status = 405
	ProxyAuthenticationRequired Status = 407
	RequestTimeout              Status = 408
	UnsupportedMediaType        Status = 415
	BadExtension                Status = 420
	SessionIntervalTooSmall     Status = 422
	IntervalTooBrief            Status = 423
	BadInfoPackage              Status = 469
	TemporarilyUnavailable      Status = 480
	CallDoesNotExist            Status = 481
	LoopDetected                Status = 482
	TooManyHops                 Status = 483
	BusyHere                    Status = 486
	RequestTerminated           Status = 487
	NotAcceptableHere           Status = 488
	BadEvent                    Status = 489
	RequestPending              Status = 491
	SecurityAgreementRequired   Status = 494
	ServerInternalError         Status = 500
	ServiceUnavailable          Status = 503
	ServerTimeout               Status = 504
	PreconditionFailure         Status = 580
	BusyEverywhere              Status = 600
	Decline                     Status = 603
)

var reasons = map[Status]string{
	Trying:                      "Trying",
	Ringing:                     "Ringing",
	SessionProgress:             "Session Progress",
	OK:                          "OK",
	Accepted:                    "Accepted",
	UseProxy:                    "Use Proxy",
	AlternativeService:          "Alternative Service",
	BadRequest:                  "Bad Request",
	Unauthorized:                "Unauthorized",
	Forbidden:                   "Forbidden",
	NotFound:                    "Not Found",
	MethodNotAllowed:            "Method Not Allowed",
	ProxyAuthenticationRequired: "Proxy Authentication Required",
	RequestTimeout:              "Request Timeout",
	UnsupportedMediaType:        "Unsupported Media Type",
	BadExtension:                "Bad Extension",
	SessionIntervalTooSmall:     "Session Interval Too Small",
	IntervalTooBrief:            "Interval Too Brief",
	BadInfoPackage:              "Bad Info Package",
	TemporarilyUnavailable:      "Temporarily Unavailable",
	CallDoesNotExist:            "Call Does Not Exist",
	LoopDetected:                "Loop Detected",
	TooManyHops:                 "Too Many Hops",
	BusyHere:                    "Busy Here",
	RequestTerminated:           "Request Terminated",
	NotAcceptableHere:           "Not Acceptable Here",
	BadEvent:                    "Bad Event",
	RequestPending:              "Request Pending",
	SecurityAgreementRequired:   "Security Agreement Required",
	ServerInternalError:         "Server Internal Error",
	ServiceUnavailable:          "Service Unavailable",
	ServerTimeout:               "Server Timeout",
	PreconditionFailure:         "Precondition Failure",
	BusyEverywhere:              "Busy Everywhere",
	Decline:                     "Decline",
}

// Reason is the usual reason phrase.
func (s Status) Reason() string {
	if r, ok := reasons[s]; ok {
		return r
	}
	return "Unspecified"
}

// Final reports whether the status ends a transaction.
func (s Status) Final() bool { return s >= 200 }

// Success reports whether the status is a 2xx.
func (s Status) Success() bool { return s/100 == 2 }
