package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phy"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/radio"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
	"github.com/ueemu/ueemu/usim"
)

const (
	// patience is how long a link may stay silent, and afterFirst how long its other cells get.
	patience, afterFirst = 3 * time.Second, 500 * time.Millisecond
	// rehearsal is how much virtual time a UE gets on the built-in network.
	rehearsal = time.Minute
)

// cell is one that has been heard.
type cell struct {
	name      string
	level     int // dBm
	mib, sib1 []byte
	problem   error
}

func (e examination) radio(ctx context.Context) {
	var cells []*cell
	var err error
	switch {
	case e.UE.Radio == config.SimRadio:
		e.rehearse()
		return
	case radio.Carries(e.UE.Radio):
		cells, err = e.scan(ctx)
	default:
		cells, err = search(ctx, e.UE.Radio)
	}
	if err != nil {
		e.notef(Failure, "radio", "%v", err)
	}
	findings := make([]Finding, len(cells))
	for i, c := range cells {
		findings[i] = e.appraise(c)
	}
	usable := slices.ContainsFunc(findings, func(f Finding) bool { return f.Severity != Failure })
	for _, f := range findings {
		if f.Severity == Failure && usable { // the UE will choose another
			f.Severity = Warning
		}
		e.report(f)
	}
}

// rehearse attaches to the built-in network, in virtual time.
func (e examination) rehearse() {
	if e.UE.Reader.Name != "" {
		e.notef(OK, "radio", "the built-in network is not tried with a real card, whose keys must be in network.subscribers")
		return
	}
	clock := loop.NewVirtual()
	network, err := sim.New(e.Network.For(e.UE), sim.Options{Clock: clock})
	if err != nil {
		e.notef(Failure, "radio", "%v", err)
		return
	}
	defer network.Close()
	var trouble string
	phone, err := ue.New(e.harmless(), ue.Options{Dial: network.Dial, Clock: clock, Sinks: trace.Sinks{Events: []func(trace.Record){
		func(r trace.Record) {
			switch r.Event.(type) {
			case trace.AuthenticationFailed, trace.RegistrationFailed, trace.SessionFailed:
				_, line := r.Event.Line()
				trouble = cmp.Or(trouble, line)
			}
		},
	}}})
	if err != nil {
		return // which listeners has reported
	}
	phone.SwitchOn()
	clock.Run(rehearsal)
	status := phone.Status()
	switch err := phone.Close(); {
	case trouble != "":
		e.notef(Failure, "radio", "on the built-in network, %s", trouble)
	case !status.Registration.Registered():
		e.notef(Warning, "radio", "the UE does not register on the built-in network in its first minute; "+
			"unless a PIN, barring, eCall-only mode or the lack of a USIM is meant to stop it, see why with `ueemu run -v`")
	default:
		e.judge("radio", err, "the UE registers on the built-in network")
	}
}

// scan takes samples, save from ZeroMQ: srsRAN's gNB serves one program a start.
func (e examination) scan(ctx context.Context) (cells []*cell, err error) {
	options, err := e.UE.SampleRadio()
	if err != nil {
		return nil, err
	}
	if options.Knock != nil {
		e.judge("radio", options.Knock(), "the gNB answers, and tx is free. No samples were taken, as srsRAN's gNB would then need a restart; `ueemu scan` checks arfcn and rate")
		return nil, nil
	}
	receiver, err := phy.Open(options.ReceiveOnly())
	if err != nil {
		return nil, err
	}
	found, err := receiver.Scan(ctx)
	for _, f := range found {
		cells = append(cells, &cell{fmt.Sprintf("cell %d", f.Cell.PCI), f.RSRP, f.MIB, f.SIB1, f.Problem})
	}
	return cells, errors.Join(err, receiver.Close())
}

// listener collects what a link hears.
type listener struct {
	mu    sync.Mutex
	cells []*cell
	first chan struct{}
}

func (l *listener) update(name string, change func(*cell)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	i := slices.IndexFunc(l.cells, func(c *cell) bool { return c.name == name })
	if i < 0 {
		if i, l.cells = len(l.cells), append(l.cells, &cell{name: name}); i == 0 {
			close(l.first)
		}
	}
	change(l.cells[i])
}

func nameOf(id link.CellID) string {
	if id.RAT != link.NR {
		return fmt.Sprintf("E-UTRA cell %d", id.PCI)
	}
	return fmt.Sprintf("cell %d", id.PCI)
}

func (l *listener) indicate(ind link.Indication) {
	switch ind := ind.(type) {
	case link.MeasureInd:
		l.update(nameOf(ind.Cell), func(c *cell) { c.level = ind.RSRP })
	case link.DataInd:
		l.update(nameOf(ind.Cell), func(c *cell) {
			switch {
			case ind.Cell.RAT != link.NR:
			case ind.Channel == link.BCCHBCH:
				c.mib = ind.PDU
			case ind.Channel == link.BCCHDLSCH && networksOf(ind.PDU) != nil:
				c.sib1 = ind.PDU
			}
		})
	}
}

func (l *listener) frame(f um.Frame) {
	if f.Kind == um.BCCH {
		l.update(fmt.Sprintf("the GSM cell on ARFCN %d", f.ARFCN), func(c *cell) { c.level = int(f.Level) })
	}
}

// search has a link look for cells, as RRC would before it sends anything.
func search(ctx context.Context, url string) ([]*cell, error) {
	dial, err := ue.Dialer(url)
	if err != nil {
		return nil, err
	}
	l := &listener{first: make(chan struct{})}
	var gsm um.Radio
	radio, err := dial(link.Env{Clock: loop.Wall{}, Random: entropy.New(), Trace: trace.New("", time.Now, trace.Sinks{}), OfferGSM: func(r um.Radio) { gsm = r }})
	if err != nil {
		return nil, err
	}
	radio.Start(link.Upper{Indicate: l.indicate, ReceivePackets: packet.ReleaseAll})
	if radio.Send(link.SearchReq{}); gsm != nil {
		gsm.Listen(l.frame)
	}
	select {
	case <-l.first:
		time.Sleep(afterFirst)
	case <-time.After(patience):
	case <-ctx.Done():
	}
	hint := radio.Traits().SilenceHint
	if radio.Close(); gsm != nil {
		gsm.Close()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cells == nil {
		return nil, fmt.Errorf("no cell answers at %s: %s", url, hint)
	}
	return l.cells, nil
}

// networksOf is nil for a message that is not a SIB1.
func networksOf(pdu []byte) (networks []ident.NetworkID) {
	var m nrrrc.BCCHDLSCHMessage
	if uper.Unmarshal(pdu, &m) == nil && m.Message.C1 != nil && m.Message.C1.SystemInformationBlockType1 != nil {
		for _, listed := range rrc.Networks(m.Message.C1.SystemInformationBlockType1) {
			networks = append(networks, listed.Network)
		}
	}
	return networks
}

// wanted is the networks that the UE would be at home in.
func wanted(u config.UE) (networks []ident.NetworkID) {
	for _, s := range u.SNPNs {
		networks = append(networks, s.ID)
	}
	card, err := usim.New(u.USIM)
	if networks != nil || err != nil || u.NoUSIM || u.Reader.Name != "" {
		return networks
	}
	for _, p := range append([]ident.PLMN{cmp.Or(u.PLMN, card.HomePLMN())}, card.EHPLMNs()...) {
		networks = append(networks, ident.NetworkID{PLMN: p})
	}
	return networks
}

func (e examination) appraise(c *cell) Finding {
	networks, own := networksOf(c.sib1), wanted(e.UE)
	heard := fmt.Sprintf("%s is heard at %d dBm", c.name, c.level)
	if networks != nil {
		heard += " and serves " + strings.Trim(fmt.Sprint(networks), "[]")
	}
	var mib nrrrc.BCCHBCHMessage
	f := Finding{OK, "radio", heard}
	switch {
	case c.problem != nil:
		f.Severity, f.Text = Failure, fmt.Sprintf("%s, but %v", heard, c.problem)
	case uper.Unmarshal(c.mib, &mib) == nil && mib.Message.MIB != nil && mib.Message.MIB.CellBarred == nrrrc.MIBCellBarredBarred:
		f.Severity, f.Text = Failure, heard+", but its MIB bars it; check that the gNB has reached its AMF"
	case c.mib != nil && networks == nil:
		f.Severity, f.Text = Failure, heard+", but gives no SIB1 that can be used; check the signal, and that the cell is a standalone one"
	case networks != nil && own != nil && !slices.ContainsFunc(own, func(n ident.NetworkID) bool { return slices.Contains(networks, n) }):
		f.Severity, f.Text = Warning, fmt.Sprintf("%s, but the UE belongs to %v; unless it is meant to roam, give it an IMSI of that network with --imsi", heard, own[0])
	}
	return f
}
