// Package usim is a USIM (TS 31.102): elementary files in their real encodings, AKA,
// PINs, and the state that must outlive the process.
//
// The files are the only store. Each typed reader parses them afresh, returns nothing for
// a file whose service is not available, and skips what it cannot parse.
package usim

import (
	"bytes"
	"fmt"
	"log/slog"
	"slices"
)

// Card is one USIM. It belongs to one goroutine, and does no I/O but through the Reader of Open.
//
// The typed readers and writers serve the ME, which waits for a PINStatus of Ready before
// it uses them. Authenticate and Access enforce the PIN themselves.
type Card struct {
	provisioned [fileCount][]byte
	recordLen   [fileCount]uint8
	updated     map[file][]byte // the files that now differ from provisioned
	auth        authenticator
	pins        [2]pin
	changed     bool
	uicc        *uicc // nil unless the card is a real one
}

// Format prints the IMSI alone, as the files hold keys.
func (c *Card) Format(f fmt.State, _ rune) { _, _ = fmt.Fprint(f, "USIM ", c.IMSI()) }

// LogValue logs the IMSI alone.
func (c *Card) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(c)) }

// read returns a file's content, which the caller does not modify, or nil if it is absent.
func (c *Card) read(f file) []byte {
	if !c.exists(f) {
		return nil
	}
	if content, ok := c.updated[f]; ok {
		return content
	}
	return c.provisioned[f]
}

func (c *Card) records(f file) [][]byte {
	if c.recordLen[f] == 0 {
		return nil
	}
	return slices.Collect(slices.Chunk(c.read(f), int(c.recordLen[f])))
}

// write replaces a file's content with some of the same size. It ignores an absent file.
func (c *Card) write(f file, content []byte) {
	if !c.exists(f) || bytes.Equal(content, c.read(f)) {
		return
	}
	c.changed = true
	if bytes.Equal(content, c.provisioned[f]) {
		delete(c.updated, f)
		return
	}
	if c.updated == nil {
		c.updated = make(map[file][]byte)
	}
	c.updated[f] = content
}

// setRecords provisions a linear fixed file from records of one length.
func (c *Card) setRecords(f file, records [][]byte) {
	c.provisioned[f], c.recordLen[f] = slices.Concat(records...), uint8(len(records[0]))
}
