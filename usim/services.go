package usim

import "fmt"

// Service is a service's number in the USIM service table (TS 31.102 4.2.8).
type Service uint8

// The services that decide which files exist.
const (
	ServiceFDN           Service = 2
	ServiceSDN           Service = 4
	ServiceSPN           Service = 19
	ServiceUserPLMNs     Service = 20
	ServiceGSMAccess     Service = 27
	ServiceGSMContext    Service = 38
	ServiceOperatorPLMNs Service = 42
	ServiceEHPLMN        Service = 71
	ServiceECall         Service = 89
	ServiceNASConfig     Service = 96
	ServiceURI           Service = 99
	ServiceECallOverIMS  Service = 112
	Service5GSMM         Service = 122
	ServiceSUCI          Service = 124
	ServiceSUCIByUSIM    Service = 125
	ServiceUAC           Service = 126
)

// Has reports whether a service is available.
func (c *Card) Has(s Service) bool {
	ust, n := c.provisioned[efUST], int(s)-1 // only an administrator could update it
	return n >= 0 && n/8 < len(ust) && ust[n/8]>>(n%8)&1 != 0
}

func encodeUST(p *Profile) ([]byte, error) {
	ust := make([]byte, 16)
	add := func(s Service, available bool) {
		if n := int(s) - 1; available {
			ust = append(ust, make([]byte, max(0, n/8+1-len(ust)))...)
			ust[n/8] |= 1 << (n % 8)
		}
	}
	add(ServiceFDN, p.FixedDialling || len(p.FixedNumbers)+len(p.FixedURIs) > 0)
	add(ServiceSDN, p.ECall.Mode == ECallAndNormal || len(p.ServiceNumbers)+len(p.ServiceURIs) > 0)
	add(ServiceSPN, p.SPN != "")
	add(ServiceUserPLMNs, len(p.UserPLMNs) > 0)
	add(ServiceOperatorPLMNs, len(p.OperatorPLMNs) > 0)
	add(ServiceEHPLMN, len(p.EHPLMNs) > 0)
	add(ServiceECall, p.ECall.TestNumber != "")
	add(ServiceNASConfig, p.NASConfig != NASConfig{})
	add(ServiceURI, len(p.FixedURIs)+len(p.ServiceURIs) > 0)
	add(ServiceECallOverIMS, p.ECall.TestURI != "")
	add(ServiceGSMAccess, true)
	add(ServiceGSMContext, true)
	add(Service5GSMM, true)
	add(ServiceSUCI, len(p.SUCIKeys) > 0 || p.RoutingIndicator != "")
	add(ServiceUAC, p.MPS || p.MCS)
	for i, s := range p.Services {
		if s == 0 {
			return nil, fmt.Errorf("entry %d is 0: services are numbered from 1", i+1)
		}
		add(s, true)
	}
	for _, s := range p.WithoutServices {
		if n := int(s) - 1; n >= 0 && n/8 < len(ust) {
			ust[n/8] &^= 1 << (n % 8)
		}
	}
	return ust, nil
}
