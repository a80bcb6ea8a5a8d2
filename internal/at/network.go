package at

import (
	"slices"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/modem"
)

var networkCommands = []command{
	{name: "+CFUN", set: setFunctionality, read: readFunctionality, test: supports("(0,1,4),(0,1)")},
	{name: "+COPS", set: selectOperator, read: readOperator, test: searchOperators},
	{name: "+WS46", set: selectTechnologies, read: readTechnologies, test: supports(sideStackValues)},
	{name: "+CSQ", run: signalQuality, test: supports("(0-31,99),(99)")},
	{name: "+CESQ", run: extendedSignalQuality, test: supports("(99),(99),(255),(255),(255),(255),(255),(0-126,255),(255)")},
}

// setFunctionality is +CFUN (TS 27.007 8.2).
func setFunctionality(r *request) error {
	level := modem.Functionality(r.number("fun", 0, 255, int(r.status.Functionality)))
	if level != modem.Minimum && level != modem.Full && level != modem.Airplane {
		r.refuse("<fun> must be 0, 1 or 4")
	}
	reset := r.flag("rst")
	if err := r.end(); err != nil {
		return err
	}
	return r.askCounted(&r.detaching, func(done func(error)) { r.modem.SetFunctionality(level, reset, done) })
}

func readFunctionality(r *request) error {
	r.reply(number(r.status.Functionality))
	return nil
}

// The <format> of +COPS.
const (
	longName = iota
	shortName
	numericName
)

// formatOnly is the <mode> of +COPS that selects nothing.
const formatOnly = 3

// maxOperators is how many networks' names are remembered.
const maxOperators = 16

// operator is a network and what it calls itself.
type operator struct {
	plmn        ident.PLMN
	long, short string
}

// name is the operator in a <format>, or empty if that is not known.
func (o operator) name(format int) string {
	return [...]string{longName: o.long, shortName: o.short, numericName: o.plmn.MCC() + o.plmn.MNC()}[format]
}

// serving is the network that the UE is registered on, if it is.
func serving(s *modem.Status) (operator, bool) {
	if s.Cell == nil || !s.Registration.Registered() && s.Registration != modem.EmergencyOnly {
		return operator{}, false
	}
	return operator{s.Cell.TAI.PLMN, s.FullName, s.ShortName}, true
}

// learnOperator remembers the serving network's names, so that it can be chosen by them later.
func (l *Layer) learnOperator() {
	o, ok := serving(&l.status)
	if !ok || o.long == "" && o.short == "" {
		return
	}
	others := slices.DeleteFunc(l.operators, func(known operator) bool { return known.plmn == o.plmn })
	l.operators = slices.Insert(others[:min(len(others), maxOperators-1)], 0, o)
}

func (l *Layer) operator(plmn ident.PLMN) operator {
	for _, o := range l.operators {
		if o.plmn == plmn {
			return o
		}
	}
	return operator{plmn: plmn}
}

// selectOperator is +COPS (TS 27.007 7.3).
func selectOperator(r *request) error {
	mode := r.number("mode", 0, 4, formatOnly)
	format := r.number("format", longName, numericName, r.client.operatorFormat)
	name := r.text()
	r.number("AcT", 0, 16, 0) // one that is not available gives way to one that is
	r.number("regtype", 0, 0, 0)
	if err := r.end(); err != nil {
		return err
	}
	selection := modem.Selection{Mode: modem.SelectionMode(mode)}
	if selection.Mode == modem.Manual || selection.Mode == modem.ManualAutomatic {
		var err error
		if selection.PLMN, err = r.findOperator(format, name); err != nil {
			return err
		}
	}
	r.client.operatorFormat = format
	if mode == formatOnly {
		return nil
	}
	return r.askCounted(&r.detaching, func(done func(error)) { r.modem.SelectNetwork(selection, done) })
}

func (r *request) findOperator(format int, name string) (ident.PLMN, error) {
	if format == numericName || name == "" {
		plmn, err := ident.ParsePLMN(name)
		if err != nil {
			r.refuse(`<oper> must be an MCC and MNC, as in AT+COPS=1,2,"00101"`)
		}
		return plmn, r.err
	}
	for _, o := range r.operators {
		if strings.EqualFold(o.name(format), name) {
			return o.plmn, nil
		}
	}
	return ident.PLMN{}, &refusal{cmeError{22, "not found"}, `no network has given that name; choose by number, as in AT+COPS=1,2,"00101"`}
}

// readOperator falls back on the numeric format for a network that has given no name.
func readOperator(r *request) error {
	mode := number(r.status.Selection.Mode)
	current, ok := serving(&r.status)
	if !ok {
		r.reply(mode)
		return nil
	}
	o, format := r.operator(current.plmn), r.client.operatorFormat
	if o.name(format) == "" {
		format = numericName
	}
	r.reply(mode, number(format), quote(o.name(format)), accessTechnology(r.status.RAT))
	return nil
}

func searchOperators(r *request) error {
	var found []modem.Network
	search := func(done func(error)) {
		r.modem.SearchNetworks(func(networks []modem.Network, err error) {
			found = networks
			done(err)
		})
	}
	return r.await(search, func(err error) error {
		var sets []field
		for _, n := range found {
			o := r.operator(n.PLMN)
			sets = append(sets, list(number(n.Availability), quote(o.long), quote(o.short), quote(o.name(numericName)), accessTechnology(n.RAT)))
		}
		r.reply(join(sets), "", "(0-4)", "(0-2)")
		return err
	})
}

// signalQuality is +CSQ (TS 27.007 8.5). RSRP, the only level measured, stands in for RSSI.
func signalQuality(r *request) error {
	rssi := 99
	if cell := r.status.Cell; cell != nil {
		rssi = min(max((cell.RSRP+113)/2, 0), 31)
	}
	r.reply(number(rssi), "99")
	return nil
}

// extendedSignalQuality is +CESQ (TS 27.007 8.69).
func extendedSignalQuality(r *request) error {
	if cell := r.status.Cell; cell != nil && r.status.RAT == modem.GSM {
		r.reply(number(min(max(cell.RSRP+111, 0), 63)), "99", "255", "255", "255", "255", "255", "255", "255")
		return nil
	}
	rsrp, ssRSRP := 255, 255
	if cell := r.status.Cell; cell != nil && r.status.RAT == modem.EUTRA {
		rsrp = min(max(cell.RSRP+141, 0), 97)
	} else if cell != nil {
		ssRSRP = min(max(cell.RSRP+157, 0), 126)
	}
	r.reply("99", "99", "255", "255", "255", number(rsrp), "255", number(ssRSRP), "255")
	return nil
}
