package port

import (
	"github.com/ueemu/ueemu/internal/at"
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
	matched int // octets of the command's name, whose first is in it only once
}

// cut returns the length of p up to the end of such a line, and whether there is one.
func (s *selections) cut(p []byte) (n int, found bool) {
	matched := s.matched
	for i, b := range p {
		if b >= 'a' && b <= 'z' {
			b -= 'a' - 'A'
		}
		switch {
		case matched == len(at.SelectCommand) && b == '\r':
			s.matched = 0
			return i + 1, true
		case matched == len(at.SelectCommand):
		case b == at.SelectCommand[matched]:
			matched++
		case b == at.SelectCommand[0]:
			matched = 1
		default:
			matched = 0
		}
	}
	s.matched = matched
	return len(p), false
}
