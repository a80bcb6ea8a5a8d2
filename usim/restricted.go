package usim

import (
	"bytes"
	"slices"
)

// Instruction is a command that AT+CRSM passes to the card (TS 27.007 8.18).
type Instruction uint8

// The instructions.
const (
	ReadBinary   Instruction = 176
	ReadRecord   Instruction = 178
	GetResponse  Instruction = 192
	UpdateBinary Instruction = 214
	UpdateRecord Instruction = 220
	Status       Instruction = 242
)

// Command is the parameters of AT+CRSM.
type Command struct {
	Instruction Instruction
	File        FileID // STATUS may leave it zero
	P1, P2, P3  uint8  // in a read, a P3 of zero asks for all that there is, up to 256 octets
	Data        []byte
	Path        []byte // the file's directory from the MF, as in 7FFF5FC0; if empty, any
}

// Response is the card's answer.
type Response struct {
	SW1, SW2 uint8
	Data     []byte
}

// The status words of TS 102 221 10.2.1.
const (
	swOK             = 0x9000
	swWrongLength    = 0x6700
	swWrongStructure = 0x6981
	swDenied         = 0x6982
	swFileNotFound   = 0x6a82
	swRecordNotFound = 0x6a83
	swWrongP1P2      = 0x6a86
	swWrongOffset    = 0x6b00
	swExactLength    = 0x6c00 // with the length to ask for in SW2
	swUnknown        = 0x6d00
)

// The record modes in P2 (TS 102 221 11.1.5).
const (
	nextRecord     = 2
	previousRecord = 3
	absoluteRecord = 4
)

func respond(sw uint16, data ...byte) Response { return Response{uint8(sw >> 8), uint8(sw), data} }

// Access selects a file and runs one command on it, under the file's access conditions.
// The KAMF in EF_5GS3GPPNSC reads as FF, and K and OPc are in no file.
func (c *Card) Access(cmd Command) Response {
	switch cmd.Instruction {
	case Status:
		return c.status(cmd)
	case GetResponse:
		if isDirectory(cmd.File) {
			return truncated(c.directoryFCP(cmd.File), cmd.P3)
		}
	case ReadBinary, ReadRecord, UpdateBinary, UpdateRecord:
	default:
		return respond(swUnknown)
	}
	f, ok := c.selectFile(cmd.File, cmd.Path)
	if !ok {
		return respond(swFileNotFound)
	}
	byRecord := cmd.Instruction == ReadRecord || cmd.Instruction == UpdateRecord
	update := cmd.Instruction == UpdateBinary || cmd.Instruction == UpdateRecord
	switch {
	case cmd.Instruction == GetResponse:
		return truncated(c.fileFCP(f), cmd.P3)
	case byRecord != (c.recordLen[f] != 0):
		return respond(swWrongStructure)
	case update && !c.allows(catalogue[f].update), !update && !c.allows(catalogue[f].read):
		return respond(swDenied)
	}

	content := slices.Clone(c.read(f))
	part, sw := locate(content, int(c.recordLen[f]), cmd)
	n := int(cmd.P3)
	fits := n == len(part) || !byRecord && n < len(part)
	switch {
	case sw != swOK:
		return respond(sw)
	case update && (!fits || n == 0 || n != len(cmd.Data)):
		return respond(swWrongLength)
	case update:
		copy(part, cmd.Data)
		c.write(f, content)
		return respond(swOK)
	case !fits && n != 0:
		return respond(swExactLength | uint16(len(part)))
	}
	if f == efNSC {
		maskKAMF(content)
	}
	return truncated(part, cmd.P3)
}

func truncated(data []byte, p3 uint8) Response {
	return respond(swOK, data[:min(len(data), int(p3-1)+1)]...)
}

// locate returns the record, or the rest of a transparent file, that P1 and P2 address.
func locate(content []byte, recordLen int, cmd Command) ([]byte, uint16) {
	if recordLen == 0 {
		offset := int(cmd.P1)<<8 | int(cmd.P2)
		switch {
		case cmd.P1&0x80 != 0: // a short file identifier, where the file is already named
			return nil, swWrongP1P2
		case offset >= len(content):
			return nil, swWrongOffset
		}
		return content[offset:], swOK
	}
	// The file has just been selected, so it has no current record.
	n, count := int(cmd.P1), len(content)/recordLen
	switch {
	case cmd.P2 == nextRecord && n == 0:
		n = 1
	case cmd.P2 == previousRecord && n == 0:
		n = count
	case cmd.P2 != absoluteRecord:
		return nil, swWrongP1P2
	}
	if n == 0 || n > count {
		return nil, swRecordNotFound
	}
	return content[(n-1)*recordLen : n*recordLen], swOK
}

func (c *Card) selectFile(id FileID, path []byte) (file, bool) {
	f, ok := fileByID(id)
	// A card that computes the SUCI itself hides the keys (TS 31.102 4.4.11.8).
	if !ok || !c.exists(f) || f == efSUCICalcInfo && c.Has(ServiceSUCIByUSIM) {
		return 0, false
	}
	var want []byte
	switch dir := catalogue[f].dir; dir {
	case ADFUSIM:
		want = dir.octets()
	case DF5GS, DFGSMAccess:
		want = append(ADFUSIM.octets(), dir.octets()...)
	}
	return f, len(path) == 0 || bytes.Equal(bytes.TrimPrefix(path, MF.octets()), want)
}

// status is TS 102 221 11.1.2, on the directory of the file if one is named.
func (c *Card) status(cmd Command) Response {
	dir := ADFUSIM
	if f, ok := c.selectFile(cmd.File, cmd.Path); ok {
		dir = catalogue[f].dir
	} else if isDirectory(cmd.File) {
		dir = cmd.File
	} else if cmd.File != 0 {
		return respond(swFileNotFound)
	}
	switch cmd.P2 {
	case 0x00:
		return truncated(c.directoryFCP(dir), cmd.P3)
	case 0x01:
		return truncated(tlv(tagDFName, aid...), cmd.P3)
	case 0x0c:
		return respond(swOK)
	}
	return respond(swWrongP1P2)
}
