package usim

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// Reader carries APDUs to a real card (TS 102 221 10).
type Reader interface {
	// Transmit returns the response with its status words.
	Transmit(command []byte) ([]byte, error)
}

// uicc is the real card behind a Card.
type uicc struct {
	reader Reader
	pin    PINStatus
}

const (
	insVerify       Instruction = 0x20
	insUnblock      Instruction = 0x2c
	insGetIdentity  Instruction = 0x78
	insAuthenticate Instruction = 0x88
	insSelect       Instruction = 0xa4

	selectByID   = 0x00
	selectByName = 0x04
	returnFCP    = 0x04

	efDIR          = FileID(0x2f00)
	tagApplication = 0x61
	tagAID         = 0x4f

	// maxChained bounds the GET RESPONSEs and repeats of one command.
	maxChained = 8
	// maxFileSize is as far as the offset of READ BINARY reaches.
	maxFileSize = 1 << 15
)

// statusError is a command that the card has refused, by its status words.
type statusError uint16

func (s statusError) Error() string { return fmt.Sprintf("the card answers %04X", uint16(s)) }

// Open reads the USIM of a real card. If the card asks for its PIN, Open calls pin once with the
// tries that are left, and presents what that returns.
//
// The Card holds a copy of the files, and writes only to that. Its location and its keys start
// empty, as a context that is not written back would be used twice. Authenticate, AuthenticateGSM
// and SUCI wait for the reader.
func Open(r Reader, pin func(triesLeft int) (string, error)) (*Card, error) {
	u := &uicc{reader: r}
	fcp, err := u.selectUSIM()
	if err != nil {
		return nil, err
	}
	if err := u.unlock(fcp, pin); err != nil {
		return nil, err
	}
	c := &Card{uicc: u}
	c.provisioned[efCircuitLOCI], c.provisioned[efKc] = noCircuitLocation.encode(), noGSMKey.encode()
	c.provisioned[efLOCI], _ = Location{}.encode()
	c.setRecords(efNSC, [][]byte{unused(nscLen)})
	for f := range fileCount {
		if c.provisioned[f] != nil || !c.offered(f) {
			continue
		}
		content, recordLen, err := u.readFile(catalogue[f].path())
		// A card may lack a file that its service table names, or hide it, as with the keys of its own SUCI.
		if _, refused := errors.AsType[statusError](err); err != nil && !refused {
			return nil, err
		}
		c.provisioned[f], c.recordLen[f] = content, recordLen
	}
	if checkDigits(string(c.IMSI()), 6, 15) != nil || c.MSIN() == "" {
		return nil, errors.New("the card gives no valid IMSI; program one, or use another card")
	}
	// AUTHENTICATE wants the USIM to be the current directory.
	if _, err := u.selectPath([]FileID{ADFUSIM}); err != nil {
		return nil, fmt.Errorf("cannot select the USIM again: %w", err)
	}
	return c, nil
}

// path leads from the MF or the USIM to a file.
func (f fileInfo) path() []FileID {
	if f.dir == MF || f.dir == ADFUSIM {
		return []FileID{f.dir, f.id}
	}
	return []FileID{ADFUSIM, f.dir, f.id}
}

// selectUSIM starts the first USIM that EF_DIR lists (TS 31.102 5.1.1.1), and returns its FCP.
func (u *uicc) selectUSIM() ([]byte, error) {
	dir, recordLen, err := u.readFile([]FileID{MF, efDIR})
	if _, refused := errors.AsType[statusError](err); err != nil && !refused {
		return nil, err
	}
	for record := range slices.Chunk(dir, max(1, int(recordLen))) {
		if name := findTLV(findTLV(record, tagApplication), tagAID); bytes.HasPrefix(name, aid) {
			fcp, err := u.command(0, insSelect, selectByName, returnFCP, name, 0)
			if err != nil {
				return nil, fmt.Errorf("cannot select the USIM: %w", err)
			}
			return findTLV(fcp, tagFCP), nil
		}
	}
	return nil, errors.New("the card lists no USIM in its EF_DIR; a 2G SIM cannot be used")
}

func (u *uicc) selectPath(path []FileID) (fcp []byte, err error) {
	for _, id := range path {
		if fcp, err = u.command(0, insSelect, selectByID, returnFCP, id.octets(), 0); err != nil {
			return nil, err
		}
	}
	return findTLV(fcp, tagFCP), nil
}

// readFile returns the whole of an elementary file. A transparent one has a record length of 0.
func (u *uicc) readFile(path []FileID) (content []byte, recordLen uint8, err error) {
	fcp, err := u.selectPath(path)
	if err != nil {
		return nil, 0, err
	}
	read := func(ins Instruction, p1, p2 byte, n int) {
		var part []byte
		if part, err = u.command(0, ins, p1, p2, nil, byte(n)); err == nil && len(part) != n {
			err = statusError(swWrongLength)
		}
		content = append(content, part...)
	}
	// TS 102 221 11.1.1.4.3: after the structure and the coding, a record's length and their number.
	if d := findTLV(fcp, tagDescriptor); len(d) >= 5 && d[2] == 0 && d[3] != 0 {
		recordLen = d[3]
		for n := 1; n <= min(int(d[4]), maxEntries) && err == nil; n++ {
			read(ReadRecord, byte(n), absoluteRecord, int(recordLen))
		}
	} else if b := findTLV(fcp, tagFileSize); len(b) == 2 {
		for size := min(int(binary.BigEndian.Uint16(b)), maxFileSize); len(content) < size && err == nil; {
			read(ReadBinary, byte(len(content)>>8), byte(len(content)), min(size-len(content), 255))
		}
	}
	if err != nil {
		return nil, 0, err
	}
	return content, recordLen, nil
}

// command runs an APDU that expects le octets back, where 0 is as many as there are.
func (u *uicc) command(class byte, ins Instruction, p1, p2 byte, data []byte, le byte) ([]byte, error) {
	apdu := []byte{class, byte(ins), p1, p2}
	if data != nil {
		apdu = append(append(apdu, byte(len(data))), data...)
	}
	return u.exchange(append(apdu, le))
}

// exchange fetches the response as TS 102 221 7.3.1.1.5 says. A refusal is a statusError.
func (u *uicc) exchange(apdu []byte) (data []byte, err error) {
	for range maxChained {
		response, err := u.reader.Transmit(apdu)
		if err != nil {
			return nil, err
		} else if len(response) < 2 {
			return nil, errors.New("the card's answer has no status words; try another reader")
		}
		end := len(response) - 2
		data = append(data, response[:end]...)
		switch sw1, sw2 := response[end], response[end+1]; {
		case sw1 == 0x90, sw1 == 0x91: // the second has a proactive command, which is left alone
			return data, nil
		case sw1 == 0x61:
			apdu = []byte{0, byte(GetResponse), 0, 0, sw2}
		case sw1 == swExactLength>>8 && len(apdu) == 5 && Instruction(apdu[1]) != insVerify && Instruction(apdu[1]) != insUnblock:
			apdu = append(apdu[:4:4], sw2)
		default:
			return nil, statusError(binary.BigEndian.Uint16(response[end:]))
		}
	}
	return nil, errors.New("the card's answer does not end; try another reader")
}
