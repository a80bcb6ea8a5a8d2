package pcsc

import (
	"errors"
	"fmt"
)

type command uint32

const (
	establishContext command = 0x01
	connect          command = 0x04
	disconnect       command = 0x06
	transmit         command = 0x09
	version          command = 0x11
	getReadersState  command = 0x12
)

// The messages below are the same in 4.4 and 4.5, and later servers take those too.
const (
	versionMajor = 4
	oldestMinor  = 4
	newestMinor  = 5
)

const (
	maxReaders     = 16
	readerNameLen  = 128
	scopeSystem    = 2
	shareExclusive = 1
	protocolT0     = 1
	protocolT1     = 2
	resetCard      = 1
	cardPresent    = 4
	ioRequestLen   = 16
)

type message interface {
	versionMessage | establishMessage | connectMessage | disconnectMessage | transmitMessage
}

type versionMessage struct {
	Major, Minor int32
	Result       result
}

type establishMessage struct {
	Scope, Context uint32
	Result         result
}

type readerState struct {
	Name  [readerNameLen]byte
	_     uint32 // a count of events
	State uint32
	_     [48]byte // the sharing, the ATR with its padding and length, and the protocol
}

type connectMessage struct {
	Context              uint32
	Reader               [readerNameLen]byte
	ShareMode, Protocols uint32
	Card                 int32
	Protocol             uint32
	Result               result
}

type disconnectMessage struct {
	Card        int32
	Disposition uint32
	Result      result
}

type transmitMessage struct {
	Card                                          int32
	SendProtocol, SendHeaderLen, SendLen          uint32
	ReceiveProtocol, ReceiveHeaderLen, ReceiveLen uint32
	Result                                        result
}

// result is a return code of PC/SC.
type result uint32

const (
	success           result = 0
	sharingViolation  result = 0x8010000b
	noSmartCard       result = 0x8010000c
	notTransacted     result = 0x80100016
	readerUnavailable result = 0x80100017
	unresponsiveCard  result = 0x80100066
	cardWasReset      result = 0x80100068
	cardWasRemoved    result = 0x80100069
	securityViolation result = 0x8010006a
)

func (r result) err() error {
	switch r {
	case success:
		return nil
	case sharingViolation:
		return errors.New("another program has the card; stop it")
	case noSmartCard, cardWasRemoved, cardWasReset, readerUnavailable:
		return errors.New("the card or its reader has been taken away; put it back and start again")
	case unresponsiveCard, notTransacted:
		return errors.New("the card does not answer; see that it is the right way round, and its contacts clean")
	case securityViolation:
		return errors.New("polkit does not let this user use the card; allow org.debian.pcsc-lite.access_card, or use sudo")
	}
	return fmt.Errorf("pcscd gives the error %#x; see its log", uint32(r))
}
