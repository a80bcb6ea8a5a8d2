package phy

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/radio"
)

const (
	// scanLimit is how much of the samples a scan listens to, and scanPatience how long it waits for them.
	scanLimit    = time.Second
	scanPatience = 3 * time.Second
	maxSINR      = 60
)

// Found is a cell that a scan has found.
type Found struct {
	Cell link.CellID
	// Spacing is that of its SSB, in kHz.
	Spacing int
	// RSRP is in dBm, SINR in dB, and Offset is the error of its frequency in Hz.
	RSRP, SINR, Offset int
	// MIB and SIB1 are the messages of BCCH. SIB1 is nil if it was not heard.
	MIB, SIB1 []byte
	// Problem says why a UE could not use the cell, if it could not.
	Problem error
}

func (c *cell) measures() Found {
	return Found{
		Cell: c.id, Spacing: c.receiver.Mu.Spacing() / 1000, RSRP: c.level(), SINR: int(math.Round(min(c.sinr(), maxSINR))),
		Offset: int(math.Round(c.Offset)), Problem: c.problem,
	}
}

// Scan listens until each cell that is heard has given its SIB1, strongest first. If there is
// none, the error says what was heard instead. It is for a radio that has no ports.
func (r *Radio) Scan(ctx context.Context) (all []Found, err error) {
	waited, limit := time.Duration(0), r.samplesIn(scanLimit)
	for before := r.end(); r.end() < limit && waited < scanPatience && ctx.Err() == nil; {
		if r.pending != nil && r.cells == nil { // samples that pass during a search are not listened to
			limit += r.end() - before
		}
		before = r.end()
		if err := r.step(); errors.Is(err, radio.ErrEnded) {
			break
		} else if err != nil {
			waited += radio.Patience
		}
		if len(r.cells) > 0 && !slices.ContainsFunc(r.cells, func(c *cell) bool { return c.lastSIB1 == nil && c.problem == nil }) {
			break
		}
	}
	for _, c := range r.cells {
		found := c.measures()
		found.MIB, found.SIB1 = c.PDU[:], c.lastSIB1
		all = append(all, found)
	}
	if all == nil {
		return nil, errors.New("no cell was found: " + *r.hint.Load())
	}
	slices.SortStableFunc(all, func(a, b Found) int { return b.RSRP - a.RSRP })
	return all, nil
}
