package sms

import (
	"slices"

	codec "github.com/ueemu/ueemu/codec/sms"
)

// Capacity is how many messages the store holds. Each part of a long one counts.
const Capacity = 255

// State is the <stat> of a stored message (TS 27.005 3.1).
type State uint8

// The states.
const (
	Unread State = iota
	Read
	Unsent
	Sent
)

// Message is a TPDU with its service centre. Nothing that it points to changes afterwards.
type Message struct {
	// Index is its place in the store, from 1, or zero if it is not there.
	Index int
	State State
	codec.PDU
}

// Decode reads the TPDU, in the direction that the state implies.
func (m Message) Decode() (codec.TPDU, error) {
	if m.State <= Read {
		return codec.Decode(m.TPDU, codec.ToMS)
	}
	return codec.Decode(m.TPDU, codec.FromMS)
}

// Store is the UE's memory for messages. It does not outlast the process.
type Store struct {
	// Centre is the service centre of a message that names none.
	Centre   codec.Address
	messages []Message // by rising index
}

// Len is the number of messages.
func (s *Store) Len() int { return len(s.messages) }

// List returns the messages by rising index.
func (s *Store) List() []Message { return slices.Clone(s.messages) }

// Get returns the message at an index.
func (s *Store) Get(index int) (Message, bool) {
	if i, ok := s.find(index); ok {
		return s.messages[i], true
	}
	return Message{}, false
}

// Add puts a message in the lowest free place and returns its index, or zero if the store is full.
func (s *Store) Add(state State, p codec.PDU) int {
	if s.Len() == Capacity {
		return 0
	}
	i := 0
	for i < s.Len() && s.messages[i].Index == i+1 {
		i++
	}
	s.messages = slices.Insert(s.messages, i, Message{Index: i + 1, State: state, PDU: p})
	return i + 1
}

// Mark turns an unread message into a read one, and an unsent one into a sent one.
func (s *Store) Mark(index int) {
	if i, ok := s.find(index); ok {
		switch m := &s.messages[i]; m.State {
		case Unread:
			m.State = Read
		case Unsent:
			m.State = Sent
		}
	}
}

// Delete empties a place.
func (s *Store) Delete(index int) {
	if i, ok := s.find(index); ok {
		s.messages = slices.Delete(s.messages, i, i+1)
	}
}

func (s *Store) find(index int) (int, bool) {
	return slices.BinarySearchFunc(s.messages, index, func(m Message, index int) int { return m.Index - index })
}
