package at

import "fmt"

// settings is what a client sets for itself, and what Z and &F restore.
type settings struct {
	echo, verbose, quiet            bool // E, V, Q
	terminator, linefeed, backspace byte // S3, S4, S5

	errorFormat                 int                           // +CMEE
	operatorFormat              int                           // +COPS
	registrationReports         [len(systemRegistrations)]int // +C5GREG, +CEREG
	connectionReports           int                           // +CSCON
	eventMode                   int                           // +CGEREP
	eventFlush                  bool
	ipv6                        ipv6Format // +CGPIAF
	circuitReports, gprsReports int        // +CREG, +CGREG
	imsReports                  int        // +CIREG
	charset                     charset    // +CSCS

	hangUpMode, toneTenths        int  // +CVHU, +VTD
	ringType                      int  // +CRC
	callerReports, waitingReports bool // +CLIP, +CCWA
	callMonitor, msdReports       int  // +CMCCS, +CECN
	numberReports                 bool // +CEN

	messageFormat, showHeaders int // +CMGF, +CSDH
	textParameters             textParameters
	indications                indications
}

var defaults = settings{
	echo: true, verbose: true, terminator: '\r', linefeed: '\n', backspace: '\b',
	textParameters: textParameters{first: typeSubmit | relativeValidity, validity: 167}, // a day
}

// The commands of V.250 6.1 and 6.2 that TS 27.007 4.3 and 5.8 make mandatory.
var basicCommands = []command{
	{name: "Z", run: restoreDefaults},
	{name: "&F", run: restoreDefaults},
	toggle("E", func(s *settings) *bool { return &s.echo }),
	toggle("V", func(s *settings) *bool { return &s.verbose }),
	toggle("Q", func(s *settings) *bool { return &s.quiet }),
	character("S3", func(s *settings) *byte { return &s.terminator }),
	character("S4", func(s *settings) *byte { return &s.linefeed }),
	character("S5", func(s *settings) *byte { return &s.backspace }),
	// There is neither a data state nor a V.24 circuit for these to govern.
	{name: "X", run: acceptUpTo(4)},
	{name: "&C", run: acceptUpTo(1)},
	{name: "&D", run: acceptUpTo(2)},
}

func restoreDefaults(r *request) error {
	r.number("value", 0, 0, 0)
	if err := r.end(); err != nil {
		return err
	}
	r.client.settings, r.client.events, r.client.buffered = defaults, nil, nil
	return nil
}

func acceptUpTo(highest int) handler {
	return func(r *request) error {
		r.number("value", 0, highest, 0)
		return r.end()
	}
}

// store sets a setting, unless a parameter was wrong.
func store[T any](r *request, setting *T, value T) error {
	if err := r.end(); err != nil {
		return err
	}
	*setting = value
	return nil
}

// toggle is a basic command that turns a setting off or on.
func toggle(name string, setting func(*settings) *bool) command {
	return command{name: name, run: func(r *request) error {
		return store(r, setting(&r.client.settings), r.flag("value"))
	}}
}

// choice is an extended command that holds a number from 0 to highest.
func choice(name, parameter string, highest int, setting func(*settings) *int) command {
	values := fmt.Sprintf("(0-%d)", highest)
	if highest == 1 {
		values = "(0,1)"
	}
	return command{
		name: name,
		set: func(r *request) error {
			return store(r, setting(&r.client.settings), r.number(parameter, 0, highest, 0))
		},
		read: func(r *request) error {
			r.reply(number(*setting(&r.client.settings)))
			return nil
		},
		test: supports(values),
	}
}

// character is an S-parameter that holds a character.
func character(name string, setting func(*settings) *byte) command {
	return command{
		name: name,
		set: func(r *request) error {
			return store(r, setting(&r.client.settings), byte(r.number("value", 0, 127, required)))
		},
		read: func(r *request) error {
			r.print(fmt.Sprintf("%03d", *setting(&r.client.settings)))
			return nil
		},
	}
}
