package at

import "errors"

// Peer is one UE of a fleet.
type Peer struct {
	Layer  *Layer
	Number int
	IMSI   string
}

// Fleet finds a UE by its number or IMSI. No name means the first. Any goroutine may call it.
type Fleet interface {
	Find(name string) (Peer, error)
}

// SelectCommand is the command with which a client of a fleet turns to another UE.
const SelectCommand = "+UESEL"

var fleetCommands = []command{{name: SelectCommand, set: selectPeer, read: readPeer}}

// seat is a client's place in a fleet.
type seat struct {
	fleet    Fleet
	selected Peer
}

// OpenIn is Open for a client of a fleet, at its first UE.
func OpenIn(f Fleet, write func([]byte)) (*Client, error) {
	first, err := f.Find("")
	if err != nil {
		return nil, err
	}
	return first.Layer.open(&Client{write: write, settings: defaults, seat: seat{f, first}}), nil
}

// Follow returns the client that is to take the input from now on. After +UESEL that is a new one with
// the same settings, and c is closed. Call it only once WhenIdle has answered, and before more input.
func (c *Client) Follow() *Client {
	if c.fleet == nil || c.selected.Layer == c.layer {
		return c
	}
	next := c.selected.Layer.open(&Client{write: c.write, settings: c.settings, seat: c.seat})
	c.Close()
	return next
}

var errAlone = errors.New("this UE is not one of a fleet; run several with --count")

func selectPeer(r *request) error {
	name := r.text()
	if err := r.end(); err != nil {
		return err
	}
	if r.client.fleet == nil {
		return errAlone
	}
	peer, err := r.client.fleet.Find(name)
	if err == nil {
		r.client.selected = peer
	}
	return err
}

func readPeer(r *request) error {
	if r.client.fleet == nil {
		return errAlone
	}
	r.reply(number(r.client.selected.Number), quote(r.client.selected.IMSI))
	return nil
}
