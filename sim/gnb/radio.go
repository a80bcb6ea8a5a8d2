package gnb

import (
	"slices"

	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/stack/link"
	"github.com/ueemu/ueemu/trace"
)

const uplinkLimit = 4096

// radio is one UE's link to the gNB. Like UERANSIM's, it carries RRC PDUs and IP packets with
// no layer 2.
type radio struct {
	gnb    *GNB
	up     link.Upper
	trace  *trace.Tracer
	uplink *packet.Queue

	serving *cell
	conn    *connection
}

// Dial is a link.Dialer. Unlike the other methods, any goroutine may call it.
func (g *GNB) Dial(env link.Env) (link.Link, error) {
	r := &radio{gnb: g, trace: env.Trace}
	r.uplink = packet.NewQueue(g.loop, uplinkLimit, func(batch []*packet.Buffer) {
		if r.conn == nil {
			packet.ReleaseAll(batch)
		} else {
			r.conn.receivePackets(batch)
		}
	})
	return r, nil
}

func (r *radio) Start(up link.Upper) { r.up = up }

func (r *radio) Traits() link.Traits {
	return link.Traits{SilenceHint: "check network.cells in the config"}
}

func (r *radio) Close() { r.Send(link.StopReq{}) }

func (r *radio) SendPackets(batch []*packet.Buffer) {
	r.trace.CountDrops(trace.Radio, r.uplink.Put(batch))
}

func (r *radio) Send(req link.Request) { r.gnb.loop.Post(func() { r.handle(req) }) }

func (r *radio) handle(req link.Request) {
	g := r.gnb
	switch req := req.(type) {
	case link.SearchReq:
		g.radios = append(g.radios, r)
		for _, c := range g.cells {
			r.hear(c)
		}
	case link.StopReq:
		r.drop()
		r.serving = nil
		g.radios = slices.DeleteFunc(g.radios, func(other *radio) bool { return other == r })
		r.up.Indicate(link.StopCnf{})
	case link.CampReq:
		r.serving = g.cell(req.Cell.PCI)
	case link.ReleaseReq:
		r.drop()
	case link.DataReq:
		switch {
		case r.serving == nil || !r.serving.on:
		case req.Channel == link.ULCCCH:
			r.onCCCH(req.PDU)
		case r.conn != nil:
			r.conn.onDCCH(req.PDU)
		}
	}
}

// hear tells the UE how a cell is now.
func (r *radio) hear(c *cell) {
	if c.on {
		r.up.Indicate(link.MeasureInd{Cell: c.id(), RSRP: c.RSRP})
		r.send(c, link.BCCHBCH, c.mib)
		r.send(c, link.BCCHDLSCH, c.sib1)
		return
	}
	if r.serving == c {
		r.drop()
	}
	r.up.Indicate(link.LostInd{Cell: c.id()})
}

func (r *radio) send(c *cell, channel link.Channel, pdu []byte) {
	if c.on {
		r.up.Indicate(link.DataInd{Cell: c.id(), Channel: channel, PDU: pdu})
	}
}

// drop ends the connection without a word to the UE.
func (r *radio) drop() {
	if conn := r.conn; conn != nil {
		conn.end()
		if conn.ue != nil {
			conn.ue.Released(conn)
		}
	}
}
