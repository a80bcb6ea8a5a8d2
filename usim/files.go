package usim

import "slices"

// FileID is a file identifier (TS 102 221 8.2).
type FileID uint16

// The directories.
const (
	MF          FileID = 0x3f00
	ADFUSIM     FileID = 0x7fff
	DF5GS       FileID = 0x5fc0
	DFGSMAccess FileID = 0x5f3b
)

// file indexes the catalogue.
type file uint8

const (
	efICCID file = iota
	efIMSI
	efAD
	efUST
	efEST
	efACC
	efSPN
	efHPPLMN
	efEHPLMN
	efPLMNwAcT
	efOPLMNwAcT
	efFPLMN
	efECC
	efFDN
	efFDNURI
	efSDN
	efSDNURI
	efNASConfig
	efLOCI
	efNSC
	efUACAIC
	efSUCICalcInfo
	efRoutingIndicator
	efCircuitLOCI
	efKc
	fileCount
)

// condition is an access condition, by its key reference (TS 102 221 9.5.1).
type condition uint8

const (
	always   condition = 0
	needPIN  condition = 0x01
	needADM  condition = 0x0a
	needPIN2 condition = 0x81
)

type fileInfo struct {
	dir, id      FileID
	sfi          uint8
	read, update condition
	services     []Service // the file exists if any is available, or if there are none
}

// catalogue is TS 31.102 4.2 and 4.4.11, and TS 102 221 13.2 for the ICCID.
var catalogue = [fileCount]fileInfo{
	efICCID:            {MF, 0x2fe2, 0x02, always, needADM, nil},
	efIMSI:             {ADFUSIM, 0x6f07, 0x07, needPIN, needADM, nil},
	efAD:               {ADFUSIM, 0x6fad, 0x03, always, needADM, nil},
	efUST:              {ADFUSIM, 0x6f38, 0x04, needPIN, needADM, nil},
	efEST:              {ADFUSIM, 0x6f56, 0x05, needPIN, needPIN2, nil},
	efACC:              {ADFUSIM, 0x6f78, 0x06, needPIN, needADM, nil},
	efSPN:              {ADFUSIM, 0x6f46, 0, always, needADM, []Service{ServiceSPN}},
	efHPPLMN:           {ADFUSIM, 0x6f31, 0x12, needPIN, needADM, nil},
	efEHPLMN:           {ADFUSIM, 0x6fd9, 0x1d, needPIN, needADM, []Service{ServiceEHPLMN}},
	efPLMNwAcT:         {ADFUSIM, 0x6f60, 0x0a, needPIN, needPIN, []Service{ServiceUserPLMNs}},
	efOPLMNwAcT:        {ADFUSIM, 0x6f61, 0x11, needPIN, needADM, []Service{ServiceOperatorPLMNs}},
	efFPLMN:            {ADFUSIM, 0x6f7b, 0x0d, needPIN, needPIN, nil},
	efECC:              {ADFUSIM, 0x6fb7, 0x01, always, needADM, nil},
	efFDN:              {ADFUSIM, 0x6f3b, 0, needPIN, needPIN2, []Service{ServiceFDN, ServiceECall}},
	efFDNURI:           {ADFUSIM, 0x6fed, 0, needPIN, needPIN2, []Service{ServiceFDN}},
	efSDN:              {ADFUSIM, 0x6f49, 0, needPIN, needADM, []Service{ServiceSDN, ServiceECall}},
	efSDNURI:           {ADFUSIM, 0x6fef, 0, needPIN, needADM, []Service{ServiceSDN}},
	efNASConfig:        {ADFUSIM, 0x6fe8, 0, needPIN, needADM, []Service{ServiceNASConfig}},
	efCircuitLOCI:      {ADFUSIM, 0x6f7e, 0x0b, needPIN, needPIN, nil},
	efKc:               {DFGSMAccess, 0x4f20, 0x01, needPIN, needPIN, []Service{ServiceGSMAccess}},
	efLOCI:             {DF5GS, 0x4f01, 0x01, needPIN, needPIN, []Service{Service5GSMM}},
	efNSC:              {DF5GS, 0x4f03, 0x03, needPIN, needPIN, []Service{Service5GSMM}},
	efUACAIC:           {DF5GS, 0x4f06, 0x06, needPIN, needADM, []Service{ServiceUAC}},
	efSUCICalcInfo:     {DF5GS, 0x4f07, 0x07, needPIN, needADM, []Service{ServiceSUCI}},
	efRoutingIndicator: {DF5GS, 0x4f0a, 0x0a, needPIN, needADM, []Service{ServiceSUCI}},
}

// fileByID needs no directory, as no two files here share an identifier.
func fileByID(id FileID) (file, bool) {
	i := slices.IndexFunc(catalogue[:], func(info fileInfo) bool { return info.id == id })
	return file(i), i >= 0
}

func (c *Card) exists(f file) bool { return c.provisioned[f] != nil && c.offered(f) }

// offered reports whether the service table has a place for a file.
func (c *Card) offered(f file) bool {
	if (f == efFDNURI || f == efSDNURI) && !c.Has(ServiceURI) {
		return false
	}
	services := catalogue[f].services
	return services == nil || slices.ContainsFunc(services, c.Has)
}
