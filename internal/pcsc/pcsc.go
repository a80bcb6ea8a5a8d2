// Package pcsc reaches a smart card through pcscd's socket, with no C library.
//
// The messages are pcsc-lite's C structures in the host's byte order. A request has a header,
// and the answer is the same structure with its results filled in.
package pcsc

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"time"
)

// Any stands for the first reader that has a card.
const Any = "any"

const (
	defaultSocket  = "/run/pcscd/pcscd.comm"
	socketVariable = "PCSCLITE_CSOCK_NAME"
	// patience is for one exchange. It is under the 6 s of T3560, in which the network wants its answer.
	patience    = 5 * time.Second
	maxResponse = 256 + 2
)

// Card is an exclusive connection to one card. It belongs to one goroutine.
type Card struct {
	// Reader is the reader's full name.
	Reader   string
	conn     net.Conn
	handle   int32
	protocol uint32
}

// Connect takes the card in the first reader whose name contains name, in either letter case.
func Connect(name string) (*Card, error) {
	path := cmp.Or(os.Getenv(socketVariable), defaultSocket)
	conn, err := net.DialTimeout("unix", path, patience) //nolint:gosec // the user's own variable, which pcsc-lite reads too
	if err != nil {
		return nil, fmt.Errorf("cannot reach pcscd: %w; install and start it, or name its socket in %s", err, socketVariable)
	}
	return connectOver(conn, name)
}

func connectOver(conn net.Conn, name string) (*Card, error) {
	c := &Card{conn: conn}
	if err := c.connect(name); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return c, nil
}

func (c *Card) connect(name string) (err error) {
	if err := c.agreeVersion(); err != nil {
		return err
	}
	context := establishMessage{Scope: scopeSystem}
	if err := cmp.Or(call(c, establishContext, &context, nil), context.Result.err()); err != nil {
		return err
	}
	var readers [maxReaders]readerState
	if err := c.send(getReadersState, nil, nil); err != nil {
		return err
	}
	if err := binary.Read(c.conn, binary.NativeEndian, &readers); err != nil {
		return lost(err)
	}
	reader, err := choose(readers[:], name)
	if err != nil {
		return err
	}
	c.Reader = reader.name()
	request := connectMessage{Context: context.Context, Reader: reader.Name, ShareMode: shareExclusive, Protocols: protocolT0 | protocolT1}
	if err := cmp.Or(call(c, connect, &request, nil), request.Result.err()); err != nil {
		return fmt.Errorf("reader %q: %w", c.Reader, err)
	}
	c.handle, c.protocol = request.Card, request.Protocol
	return nil
}

// agreeVersion offers the oldest version. A pcscd that takes none but its own says which that is.
func (c *Card) agreeVersion() error {
	v := versionMessage{Major: versionMajor, Minor: oldestMinor}
	err := call(c, version, &v, nil)
	if err == nil && v.Result != success && v.Major == versionMajor && v.Minor == newestMinor {
		err = call(c, version, &v, nil)
	}
	if err == nil && v.Result != success {
		return fmt.Errorf("pcscd speaks version %d.%d of its protocol, and ueemu %d.%d and %[3]d.%[5]d: use pcsc-lite 1.8.24 or later",
			v.Major, v.Minor, versionMajor, oldestMinor, newestMinor)
	}
	return err
}

func (r readerState) name() string {
	name, _, _ := bytes.Cut(r.Name[:], []byte{0})
	return string(name)
}

func choose(readers []readerState, want string) (readerState, error) {
	var all, empty []string
	for _, r := range readers {
		name := r.name()
		if name == "" {
			continue
		}
		if all = append(all, name); !strings.EqualFold(want, Any) && !strings.Contains(strings.ToLower(name), strings.ToLower(want)) {
			continue
		}
		if r.State&cardPresent != 0 {
			return r, nil
		}
		empty = append(empty, name)
	}
	switch {
	case all == nil:
		return readerState{}, errors.New("pcscd knows no reader; plug one in, and see that pcsc_scan lists it")
	case empty == nil:
		return readerState{}, fmt.Errorf("no reader has %q in its name; choose from %q", want, all)
	}
	return readerState{}, fmt.Errorf("there is no card in %q; put the SIM in", empty)
}

// Transmit sends a command APDU, and returns the response with its status words.
func (c *Card) Transmit(apdu []byte) ([]byte, error) {
	// T=0 has no room for Le after data: the card answers 61 XX instead (TS 102 221 7.3.1.1.4).
	if c.protocol == protocolT0 && len(apdu) > 5 && len(apdu) == 5+int(apdu[4])+1 {
		apdu = apdu[:len(apdu)-1]
	}
	t := transmitMessage{
		Card: c.handle, SendProtocol: c.protocol, SendHeaderLen: ioRequestLen, SendLen: uint32(len(apdu)),
		ReceiveProtocol: c.protocol, ReceiveHeaderLen: ioRequestLen, ReceiveLen: maxResponse,
	}
	if err := cmp.Or(call(c, transmit, &t, apdu), t.Result.err()); err != nil {
		return nil, err
	}
	if t.ReceiveLen > maxResponse {
		return nil, lost(fmt.Errorf("it announced %d octets, over the %d that were asked for", t.ReceiveLen, maxResponse))
	}
	response := make([]byte, t.ReceiveLen)
	if _, err := io.ReadFull(c.conn, response); err != nil {
		return nil, lost(err)
	}
	return response, nil
}

// Close resets the card, so that the next program finds it locked.
func (c *Card) Close() error {
	// It fails if the card or pcscd is gone, and then there is nothing to reset.
	_ = call(c, disconnect, &disconnectMessage{Card: c.handle, Disposition: resetCard}, nil)
	return c.conn.Close()
}

// call sends a message and any data after it, and reads the answer into the message.
func call[M message](c *Card, cmd command, m *M, data []byte) error {
	body, _ := binary.Append(nil, binary.NativeEndian, m) // each has a fixed size
	if err := c.send(cmd, body, data); err != nil {
		return err
	}
	return lost(binary.Read(c.conn, binary.NativeEndian, m))
}

func (c *Card) send(cmd command, body, data []byte) error {
	header := binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint32(nil, uint32(len(body))), uint32(cmd))
	err := c.conn.SetDeadline(time.Now().Add(patience)) //nolint:forbidigo // a socket's deadline
	if err == nil {
		_, err = c.conn.Write(slices.Concat(header, body, data))
	}
	return lost(err)
}

func lost(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("pcscd does not answer: %w; see its log, and whether polkit lets this user use it", err)
}
