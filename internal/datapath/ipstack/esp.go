package ipstack

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/md5"  //nolint:gosec // TS 33.203 annex H names it
	"crypto/sha1" //nolint:gosec // TS 33.203 annex H names it
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"math"
	"net/netip"
	"slices"

	"github.com/pion/transport/v2/replaydetector"
	"gvisor.dev/gvisor/pkg/tcpip"
	"gvisor.dev/gvisor/pkg/tcpip/stack"
	"gvisor.dev/gvisor/pkg/waiter"

	"github.com/ueemu/ueemu/security"
)

// Integrity is an ESP integrity algorithm, by its name in TS 33.203 annex H.
type Integrity string

// Cipher is an ESP cipher, by its name in TS 33.203 annex H.
type Cipher string

// The algorithms.
const (
	HMACSHA1 Integrity = "hmac-sha-1-96"
	HMACMD5  Integrity = "hmac-md5-96"

	Null   Cipher = "null"
	AESCBC Cipher = "aes-cbc"
)

const (
	espHeaderSize = 8
	icvSize       = 12
	replayWindow  = 64
)

// SA describes the two transport-mode security associations between a local and a remote port,
// for UDP and TCP alike.
type SA struct {
	Local, Remote netip.AddrPort
	SPIIn, SPIOut uint32
	Integrity     Integrity
	Cipher        Cipher
	// IK and CK come from AKA, and are expanded as TS 33.203 annex I says.
	IK, CK security.Secret
}

// Association is an SA in force.
type Association struct {
	SA
	stack  *Stack
	mac    hash.Hash
	block  cipher.Block // nil for the null cipher
	sent   uint32
	window replaydetector.ReplayDetector
}

// Associate puts an SA in force. From then on its local port takes and sends nothing unprotected.
func (s *Stack) Associate(sa SA) (*Association, error) {
	a := &Association{SA: sa, stack: s, window: replaydetector.New(replayWindow, math.MaxUint32)}
	if sa.IK.Len() != 16 || sa.CK.Len() != 16 {
		return nil, errors.New("ESP needs an IK and a CK of 128 bits")
	}
	switch sa.Integrity {
	case HMACSHA1:
		a.mac = hmac.New(sha1.New, slices.Concat(sa.IK.Reveal(), make([]byte, 4)))
	case HMACMD5:
		a.mac = hmac.New(md5.New, sa.IK.Reveal())
	default:
		return nil, fmt.Errorf("unknown ESP integrity algorithm %q", sa.Integrity)
	}
	switch sa.Cipher {
	case AESCBC:
		a.block, _ = aes.NewCipher(sa.CK.Reveal())
	case Null:
	default:
		return nil, fmt.Errorf("unknown ESP cipher %q", sa.Cipher)
	}
	table := s.associations
	if table.inbound[a.inboundKey()] != nil {
		return nil, fmt.Errorf("SPI %d is in use", sa.SPIIn)
	}
	table.inbound[a.inboundKey()] = a
	table.outbound[a.selector()] = append(table.outbound[a.selector()], a)
	table.ports[sa.Local]++
	return a, nil
}

// Close deletes the association.
func (a *Association) Close() {
	table, key := a.stack.associations, a.selector()
	if table.inbound[a.inboundKey()] != a {
		return
	}
	delete(table.inbound, a.inboundKey())
	if table.outbound[key] = slices.DeleteFunc(table.outbound[key], func(b *Association) bool { return a == b }); len(table.outbound[key]) == 0 {
		delete(table.outbound, key)
	}
	if table.ports[a.Local]--; table.ports[a.Local] == 0 {
		delete(table.ports, a.Local)
	}
}

// associations is the security association and policy databases of RFC 4301 4.4.
type associations struct {
	inbound  map[inboundKey]*Association
	outbound map[selector][]*Association // the newest is used
	ports    map[netip.AddrPort]int
}

type inboundKey struct {
	spi  uint32
	peer netip.Addr
}

type selector struct{ local, remote netip.AddrPort }

func (a *Association) inboundKey() inboundKey { return inboundKey{a.SPIIn, a.Remote.Addr()} }
func (a *Association) selector() selector     { return selector{a.Local, a.Remote} }

func (s *Stack) protects(local netip.AddrPort) bool { return s.associations.ports[local] > 0 }

// mayArrivePlain is the inbound policy. To refuse a first fragment is to refuse its datagram.
func (s *Stack) mayArrivePlain(packet []byte) bool {
	d, ok := parseDatagram(packet)
	if !ok {
		return false
	}
	if _, local, ok := d.ports(); ok {
		return !s.protects(local)
	}
	return d.tail || d.protocol != protoTCP && d.protocol != protoUDP
}

// protect is the outbound policy. It returns the packet to send, or nil.
func (s *Stack) protect(packet []byte) []byte {
	d, _ := parseDatagram(packet)
	local, remote, ok := d.ports()
	if !ok || !s.protects(local) {
		return packet
	}
	for _, a := range slices.Backward(s.associations.outbound[selector{local, remote}]) {
		// The sequence number must not cycle (RFC 4303 3.3.3).
		if a.sent < math.MaxUint32 {
			d.protocol, d.payload = protoESP, a.seal(d.protocol, d.payload)
			return d.marshal(uint16(s.random.Uint32()), 0, false)
		}
	}
	s.refused++
	return nil
}

// seal builds the ESP packet of RFC 4303 2.
func (a *Association) seal(protocol uint8, payload []byte) []byte {
	a.sent++
	p := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, a.SPIOut), a.sent)
	align := 4
	if a.block != nil {
		align = aes.BlockSize
		p = append(p, make([]byte, aes.BlockSize)...)
		a.stack.random.Fill(p[espHeaderSize:])
	}
	start, padding := len(p), -(len(payload)+2)&(align-1)
	p = append(p, payload...)
	for i := range padding {
		p = append(p, byte(i+1))
	}
	p = append(p, byte(padding), protocol)
	if a.block != nil {
		cipher.NewCBCEncrypter(a.block, p[espHeaderSize:start]).CryptBlocks(p[start:], p[start:])
	}
	return append(p, a.icv(p)...)
}

func (a *Association) icv(p []byte) []byte {
	a.mac.Reset()
	a.mac.Write(p)
	return a.mac.Sum(nil)[:icvSize]
}

// open checks and deciphers a packet (RFC 4303 3.4). It returns the plain IP packet, or nil.
func (s *Stack) open(d datagram) []byte {
	p := d.payload
	if len(p) < espHeaderSize+2+icvSize {
		return nil
	}
	a, end := s.associations.inbound[inboundKey{binary.BigEndian.Uint32(p), d.source}], len(p)-icvSize
	if a == nil {
		return nil
	}
	accept, fresh := a.window.Check(uint64(binary.BigEndian.Uint32(p[4:])))
	if !fresh || !hmac.Equal(a.icv(p[:end]), p[end:]) {
		return nil
	}
	accept()
	p = p[espHeaderSize:end]
	if a.block != nil {
		if len(p) < 2*aes.BlockSize || len(p)%aes.BlockSize != 0 {
			return nil
		}
		cipher.NewCBCDecrypter(a.block, p[:aes.BlockSize]).CryptBlocks(p[aes.BlockSize:], p[aes.BlockSize:])
		p = p[aes.BlockSize:]
	}
	size := len(p) - 2 - int(p[len(p)-2])
	if size < 0 {
		return nil
	}
	d.protocol, d.payload = p[len(p)-1], p[:size]
	// What is inside must match the selectors (RFC 4301 5.2).
	if remote, local, ok := d.ports(); !ok || remote != a.Remote || local != a.Local {
		return nil
	}
	return d.marshal(0, 0, false)
}

// espProtocol has gVisor hand over ESP packets, once it has reassembled them.
type espProtocol struct{ stack *Stack }

func (e espProtocol) HandleUnknownDestinationPacket(id stack.TransportEndpointID, p *stack.PacketBuffer) stack.UnknownDestinationPacketDisposition {
	e.stack.arrived = append(e.stack.arrived, datagramOf(protoESP, id, p))
	return stack.UnknownDestinationPacketHandled
}

func (espProtocol) Parse(p *stack.PacketBuffer) bool {
	_, ok := p.TransportHeader().Consume(espHeaderSize)
	p.TransportProtocolNumber = protoESP
	return ok
}

func (espProtocol) NewEndpoint(tcpip.NetworkProtocolNumber, *waiter.Queue) (tcpip.Endpoint, tcpip.Error) {
	return nil, &tcpip.ErrNotSupported{}
}

func (espProtocol) NewRawEndpoint(tcpip.NetworkProtocolNumber, *waiter.Queue) (tcpip.Endpoint, tcpip.Error) {
	return nil, &tcpip.ErrNotSupported{}
}

func (espProtocol) SetOption(tcpip.SettableTransportProtocolOption) tcpip.Error {
	return &tcpip.ErrUnknownProtocolOption{}
}

func (espProtocol) Option(tcpip.GettableTransportProtocolOption) tcpip.Error {
	return &tcpip.ErrUnknownProtocolOption{}
}

func (espProtocol) Number() tcpip.TransportProtocolNumber                { return protoESP }
func (espProtocol) MinimumPacketSize() int                               { return espHeaderSize }
func (espProtocol) ParsePorts([]byte) (src, dst uint16, err tcpip.Error) { return 0, 0, nil }
func (espProtocol) Close()                                               {}
func (espProtocol) Wait()                                                {}
func (espProtocol) Pause()                                               {}
func (espProtocol) Resume()                                              {}
func (espProtocol) Restore()                                             {}
