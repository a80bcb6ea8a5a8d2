package port

import (
	"bytes"

	"github.com/ueemu/ueemu/at"
)

// ListenAmong is Listen for a fleet. Each client starts at the first UE, and turns to another with AT+UESEL.
func ListenAmong(a Address, f at.Fleet) (*Server, error) {
	if _, err := f.Find(""); err != nil {
		return nil, err
	}
	return listen(a, func(write func([]byte)) *at.Client {
		client, _ := at.OpenIn(f, write) // it has just been found
		return client
	})
}

// selections finds the ends of the lines that may select another UE, as what follows must wait for the outcome.
type selections struct {
	tail []byte // the last octets, in capitals
	seen bool
}

// cut returns the length of p up to the end of such a line, and whether there is one.
func (s *selections) cut(p []byte) (n int, found bool) {
	for i, b := range p {
		if b >= 'a' && b <= 'z' {
			b -= 'a' - 'A'
		}
		if len(s.tail) == len(at.SelectCommand) {
			s.tail = s.tail[:copy(s.tail, s.tail[1:])]
		}
		s.tail = append(s.tail, b)
		if s.seen = s.seen || bytes.Equal(s.tail, []byte(at.SelectCommand)); s.seen && b == '\r' {
			s.seen = false
			return i + 1, true
		}
	}
	return len(p), false
}
