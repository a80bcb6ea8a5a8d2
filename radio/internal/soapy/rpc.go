package soapy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"sync"
	"time"
)

// A message on the control connection is "SRPC", a version and its whole length, then values
// that each follow a tag, then "CPRS". Numbers are big-endian.
const (
	rpcVersion       = 0x000400
	rpcHead, rpcTail = "SRPC", "CPRS"
	rpcHeadSize      = 12
	maxReply         = 1 << 20
	mantissaBits     = 53
)

type tag byte

const (
	tagChar       tag = 0
	tagBool       tag = 1
	tagInt32      tag = 2
	tagInt64      tag = 3
	tagFloat      tag = 4
	tagString     tag = 6
	tagRange      tag = 7
	tagStringList tag = 9
	tagArguments  tag = 11
	tagException  tag = 13
	tagCall       tag = 15
	tagSizeList   tag = 16
)

type procedure int32

const (
	makeDevice      procedure = 1
	unmakeDevice    procedure = 2
	hangUp          procedure = 3
	getHardwareKey  procedure = 101
	setUpStream     procedure = 300
	closeStream     procedure = 301
	activateStream  procedure = 302
	stopStream      procedure = 303
	getNativeFormat procedure = 305
	listAntennas    procedure = 500
	setAntenna      procedure = 501
	setGainMode     procedure = 701
	setGain         procedure = 703
	getGainRange    procedure = 707
	setFrequency    procedure = 800
	getFrequency    procedure = 802
	setSampleRate   procedure = 900
	getSampleRate   procedure = 901
	setBandwidth    procedure = 903
	setClockSource  procedure = 1003
	hasHardwareTime procedure = 1100
)

type direction byte

const transmit, receive direction = 0, 1

func (d direction) String() string { return [...]string{"transmit", "receive"}[d] }

// request is a call being written.
type request []byte

func call(p procedure) request {
	head := binary.BigEndian.AppendUint32([]byte(rpcHead), rpcVersion)
	return request(append(head, 0, 0, 0, 0, byte(tagCall))).int(int(p))
}

func (r request) int(v int) request {
	return binary.BigEndian.AppendUint32(append(r, byte(tagInt32)), uint32(v))
}
func (r request) long(v int64) request {
	return binary.BigEndian.AppendUint64(append(r, byte(tagInt64)), uint64(v))
}
func (r request) direction(d direction) request { return append(r, byte(tagChar), byte(d)) }
func (r request) off() request                  { return append(r, byte(tagBool), 0) }
func (r request) string(s string) request {
	return append(append(r, byte(tagString)).int(len(s)), s...)
}
func (r request) size(n int) request { return append(r, byte(tagSizeList)).int(1).int(n) }

func (r request) float(v float64) request {
	fraction, exponent := math.Frexp(v)
	return append(r, byte(tagFloat)).int(exponent).long(int64(math.Ldexp(fraction, mantissaBits)))
}

func (r request) arguments(list ...Argument) request {
	r = append(r, byte(tagArguments)).int(len(list))
	for _, a := range list {
		r = r.string(a.Key).string(a.Value)
	}
	return r
}

// reply is an answer being read. After the first fault, which err keeps, it gives zero values.
type reply struct {
	rest []byte
	err  error
}

var errGarbled = errors.New("its answer is not SoapyRemote's")

// take returns the n octets after a tag.
func (r *reply) take(t tag, n int) []byte {
	if r.err == nil && (len(r.rest) <= n || tag(r.rest[0]) != t) {
		r.err = errGarbled
	}
	if r.err != nil {
		return make([]byte, n)
	}
	value := r.rest[1 : 1+n]
	r.rest = r.rest[1+n:]
	return value
}

func (r *reply) int() int   { return int(int32(binary.BigEndian.Uint32(r.take(tagInt32, 4)))) }
func (r *reply) bool() bool { return r.take(tagBool, 1)[0] != 0 }

func (r *reply) float() float64 {
	r.take(tagFloat, 0)
	exponent := r.int()
	return math.Ldexp(float64(int64(binary.BigEndian.Uint64(r.take(tagInt64, 8)))), exponent-mantissaBits)
}

// span reads a range, and leaves its step.
func (r *reply) span() (least, most float64) {
	r.take(tagRange, 0)
	return r.float(), r.float()
}

// count reads the length of what follows, of which each item takes an octet at least.
func (r *reply) count(t tag) int {
	r.take(t, 0)
	n := r.int()
	if n < 0 || n > len(r.rest) {
		r.err = errGarbled
		return 0
	}
	return n
}

func (r *reply) string() string {
	n := r.count(tagString)
	s := string(r.rest[:n])
	r.rest = r.rest[n:]
	return s
}

func (r *reply) strings() (list []string) {
	for n := r.count(tagStringList); n > 0 && r.err == nil; n-- {
		list = append(list, r.string())
	}
	return list
}

// readReply reads one message. An exception of the server's becomes its error.
func readReply(from io.Reader) *reply {
	var head [rpcHeadSize]byte
	if _, err := io.ReadFull(from, head[:]); err != nil {
		return &reply{err: err}
	}
	size := int(binary.BigEndian.Uint32(head[8:])) - rpcHeadSize
	if string(head[:4]) != rpcHead || size <= len(rpcTail) || size > maxReply {
		return &reply{err: errGarbled}
	}
	body := make([]byte, size)
	if _, err := io.ReadFull(from, body); err != nil {
		return &reply{err: err}
	}
	r := &reply{rest: body[:size-len(rpcTail)]}
	if string(body[len(r.rest):]) != rpcTail {
		r.err = errGarbled
	} else if tag(r.rest[0]) == tagException {
		r.take(tagException, 0)
		r.err = fmt.Errorf("it says %.300q", r.string())
	}
	return r
}

// control is the TCP connection. Any goroutine may use it.
type control struct {
	mu   sync.Mutex
	conn net.Conn
}

// callTime is how long an answer may take. Opening a device can load its FPGA, and gets openTime.
const callTime, openTime = 5 * time.Second, 90 * time.Second

func (c *control) ask(r request) *reply { return c.askWithin(callTime, r) }

func (c *control) askWithin(limit time.Duration, r request) *reply {
	c.mu.Lock()
	defer c.mu.Unlock()
	r = append(r, rpcTail...)
	binary.BigEndian.PutUint32(r[8:], uint32(len(r)))
	_ = c.conn.SetDeadline(time.Now().Add(limit))
	_, err := c.conn.Write(r)
	answer := &reply{err: err}
	if err == nil {
		answer = readReply(c.conn)
	}
	if _, broken := errors.AsType[net.Error](answer.err); broken { // a late answer would be taken for the next one's
		_ = c.conn.Close()
	}
	return answer
}
