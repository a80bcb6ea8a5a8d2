package ims

import (
	"slices"
	"strings"

	"github.com/ueemu/ueemu/modem"
)

// Circuit is a call as the circuit-switched domain takes it.
type Circuit struct {
	// Number is empty for an emergency call that was not dialled as one.
	Number    string
	Emergency bool
	// Category is the service bits of TS 24.008 10.5.4.33.
	Category uint8
}

// categoryNames is the sub-services, in the order of their bits.
var categoryNames = []string{"police", "ambulance", "fire", "marine", "mountain", "ecall.manual", "ecall.automatic"}

// ResolveCircuit applies the rules of dialling to a call that does not go through the IMS: emergency
// numbers, the eCall addresses and fixed dialling.
func (l *Layer) ResolveCircuit(d modem.Dial, done func(Circuit, error)) {
	l.readCard(func(s subscriber) {
		to, err := l.resolve(d, s)
		c := Circuit{Number: to.number, Emergency: to.service.Emergency()}
		if i := slices.Index(categoryNames, strings.TrimPrefix(to.uri, sos+".")); i >= 0 {
			c.Category = 1 << i
		}
		done(c, err)
	})
}

// EndCalls fails the calls that the user sees, for a UE that has left for the circuit-switched domain.
func (l *Layer) EndCalls(reason string) {
	l.post(func() {
		for _, c := range slices.Clone(l.calls) {
			if c.shown {
				c.hangUp(modem.NoCarrier, failure(modem.NoService, "%s", reason))
			}
		}
	})
}
