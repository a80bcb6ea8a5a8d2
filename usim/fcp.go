package usim

import "slices"

// The tags of a file control parameters template (TS 102 221 11.1.1.3).
const (
	tagFCP        = 0x62
	tagFileSize   = 0x80
	tagDescriptor = 0x82
	tagFileID     = 0x83
	tagDFName     = 0x84
	tagSFI        = 0x88
	tagLifeCycle  = 0x8a
	tagProperties = 0xa5
	tagRules      = 0xab // security attributes in the expanded format
	tagPINStatus  = 0xc6
)

const (
	activated  = 0x05
	dataCoding = 0x21

	// The access modes of ISO/IEC 7816-4.
	modeRead     = 0x01
	modeUpdate   = 0x02
	modeActivate = 0x18
	modeAll      = 0x7f
)

// aid is 3GPP's provider identifier and the USIM application code (TS 101 220 Annex E).
var aid = []byte{0xa0, 0x00, 0x00, 0x00, 0x87, 0x10, 0x02}

func (id FileID) octets() []byte { return []byte{byte(id >> 8), byte(id)} }

func isDirectory(id FileID) bool {
	return id == MF || id == ADFUSIM || id == DF5GS || id == DFGSMAccess
}

// rule is an access mode and its condition (TS 102 221 Annex E).
func rule(mode byte, cond condition) []byte {
	if cond == always {
		return []byte{0x80, 1, mode, 0x90, 0}
	}
	return []byte{0x80, 1, mode, 0xa4, 6, 0x83, 1, byte(cond), 0x95, 1, 0x08}
}

func (c *Card) fileFCP(f file) []byte {
	info, size := catalogue[f], len(c.read(f))
	descriptor := []byte{0x41, dataCoding} // shareable and transparent
	if n := c.recordLen[f]; n != 0 {
		descriptor = []byte{0x42, dataCoding, 0, n, byte(size / int(n))}
	}
	var sfi []byte
	if info.sfi != 0 {
		sfi = []byte{info.sfi << 3}
	}
	return tlv(tagFCP, slices.Concat(
		tlv(tagDescriptor, descriptor...),
		tlv(tagFileID, info.id.octets()...),
		tlv(tagLifeCycle, activated),
		tlv(tagRules, slices.Concat(rule(modeRead, info.read), rule(modeUpdate, info.update), rule(modeActivate, needADM))...),
		tlv(tagFileSize, byte(size>>8), byte(size)),
		tlv(tagSFI, sfi...),
	)...)
}

func (c *Card) directoryFCP(dir FileID) []byte {
	var particular []byte
	switch dir {
	case ADFUSIM:
		particular = tlv(tagDFName, aid...)
	case MF:
		particular = tlv(tagProperties, 0x80, 1, 0x71) // clock stop allowed; supply classes A, B and C
	}
	enabled := bit(c.pins[PIN1].enabled)<<7 | bit(c.pins[PIN2].enabled)<<6
	return tlv(tagFCP, slices.Concat(
		tlv(tagDescriptor, 0x78, dataCoding),
		tlv(tagFileID, dir.octets()...),
		particular,
		tlv(tagLifeCycle, activated),
		tlv(tagRules, rule(modeAll, needADM)...),
		tlv(tagPINStatus, 0x90, 1, enabled, 0x83, 1, byte(needPIN), 0x83, 1, byte(needPIN2)),
	)...)
}
