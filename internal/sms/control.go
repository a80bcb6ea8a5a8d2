package sms

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	codec "github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
)

// TC1* and the number of retransmissions are the UE's to choose (TS 24.011 5.3.2.1). These give up before TR1M.
const (
	tc1                = 10 * time.Second
	maxRetransmissions = 2
)

// transactionIDs is how many each side has. The value 7 is reserved (TS 24.007 11.2.3.1.3).
const transactionIDs = 7

// control is the CP layer, which makes a transfer over NAS reliable (TS 24.011 5).
type control struct {
	originated *transaction
	terminated [transactionIDs]*transaction
	nextTI     uint8
}

// transaction is one exchange of CP-DATA, each way.
type transaction struct {
	ti       uint8
	transfer *transfer // nil if the network began it
	received []byte    // the RP message with which the network began it
	sent     []byte    // the RP message of the UE's CP-DATA
	tries    int
	tc1      *loop.Timer
	answered bool // the network has ended it, or cannot be reached
}

// ReceiveCP takes the content of a downlink SMS container, which it copies.
func (l *Layer) ReceiveCP(cp []byte) {
	cp = slices.Clone(cp)
	l.config.Loop.Post(func() { l.receiveCP(cp) })
}

func (l *Layer) abortControl(err error) {
	for _, x := range l.terminated {
		if x != nil {
			l.fail(x, err)
		}
	}
	if l.originated != nil {
		l.fail(l.originated, err)
	}
}

// originate asks for access, and then sends the transfer's RP message.
func (l *Layer) originate(t *transfer, rp []byte) {
	l.config.NAS.Begin(func(err error) {
		l.config.Loop.Post(func() {
			switch {
			case err != nil:
				l.finish(t, err)
			case !l.underWay(t):
				l.config.NAS.End()
			default:
				l.originated = l.newTransaction(l.nextTI)
				l.nextTI = (l.nextTI + 1) % transactionIDs
				l.originated.transfer, l.originated.sent = t, rp
				l.transmit(l.originated)
			}
		})
	})
}

// releaseOriginated ends the UE's transaction, if there is one. If the network is still at it,
// it is aborted (TS 24.011 5.3.4).
func (l *Layer) releaseOriginated() {
	x := l.originated
	if x == nil {
		return
	}
	l.originated = nil
	x.tc1.Stop()
	if !x.answered {
		l.sendCP(codec.CP{Type: codec.CPError, TI: x.ti, Cause: codec.CPProtocolError})
	}
	l.config.NAS.End()
}

func (l *Layer) newTransaction(ti uint8) *transaction {
	x := &transaction{ti: ti}
	x.tc1 = l.config.Loop.NewTimer(func() {
		if x.tries > maxRetransmissions {
			l.fail(x, failure(modem.Timeout, "the network did not acknowledge the SMS over NAS, sent %d times (TC1*)", x.tries))
			return
		}
		l.transmit(x)
	})
	return x
}

func (l *Layer) transmit(x *transaction) {
	x.tries++
	x.tc1.Start(tc1)
	l.sendCP(codec.CP{Type: codec.CPData, TI: x.ti, TIFlag: x.transfer == nil, RP: x.sent})
}

func (l *Layer) fail(x *transaction, err error) {
	if x.transfer == nil {
		l.releaseTerminated(x)
		return
	}
	x.answered = true
	l.finish(x.transfer, err)
}

func (l *Layer) releaseTerminated(x *transaction) {
	x.tc1.Stop()
	l.terminated[x.ti] = nil
}

func (l *Layer) sendCP(m codec.CP) {
	cp, err := m.Encode()
	if err != nil {
		l.drop(err)
		return
	}
	l.config.NAS.Send(cp)
}

// receiveCP handles errors as TS 24.011 9.2 says.
func (l *Layer) receiveCP(data []byte) {
	const protocolSMS = 9
	if len(data) < 2 || data[0]&0xf != protocolSMS || data[0]>>4&7 == transactionIDs {
		l.drop(errors.New("an SMS container holds no CP message with a valid transaction identifier"))
		return
	}
	m, err := codec.DecodeCP(data)
	reply := func(t codec.CPType, cause codec.CPCause) {
		l.sendCP(codec.CP{Type: t, TI: m.TI, TIFlag: !m.TIFlag, Cause: cause})
	}
	x := l.terminated[m.TI]
	if m.TIFlag {
		if x = l.originated; x != nil && x.ti != m.TI {
			x = nil
		}
	}
	switch {
	case x == nil && m.Type == codec.CPAck:
		reply(codec.CPError, codec.CPInvalidTI)
	case x == nil && (m.Type == codec.CPError || m.TIFlag):
		l.drop(fmt.Errorf("a CP message is for transaction %d, which is not under way", m.TI))
	case m.Type == codec.CPError:
		l.fail(x, failure(modem.SMSReject, "the network refused the SMS over NAS: %v", m.Cause))
	case err != nil:
		l.drop(err)
		cause := codec.CPInvalidMandatory
		if m.Type != codec.CPData {
			cause = codec.CPUnknownMessageType
		}
		reply(codec.CPError, cause)
		if x != nil {
			l.fail(x, failure(modem.SMSReject, "the network's answer to the SMS makes no sense: %v", cause))
		}
	case m.Type == codec.CPAck:
		if x.tc1.Stop() && x.transfer == nil {
			l.releaseTerminated(x)
		}
	case m.TIFlag:
		// The answer stands for the CP-ACK too, if that was lost (5.3.4).
		reply(codec.CPAck, 0)
		x.answered = true
		l.finish(x.transfer, x.transfer.outcome(m.RP))
	default:
		reply(codec.CPAck, 0)
		l.terminate(m, x)
	}
}

// terminate takes the CP-DATA with which the network begins. old is the transaction that has its identifier.
func (l *Layer) terminate(m codec.CP, old *transaction) {
	if old != nil {
		if bytes.Equal(old.received, m.RP) {
			return // the UE's CP-ACK was lost
		}
		l.releaseTerminated(old)
	}
	x := l.newTransaction(m.TI)
	x.received, l.terminated[m.TI] = m.RP, x
	l.receive(viaNAS, m.RP, func(answer []byte) {
		switch {
		case l.terminated[x.ti] != x:
		case answer == nil:
			l.releaseTerminated(x)
		default:
			x.sent = answer
			l.transmit(x)
		}
	})
}
