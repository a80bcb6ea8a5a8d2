package live

import (
	"context"
	"math"
	"net/http"
	"time"
)

// exposure is how long the radio is watched for one picture.
const exposure = 200 * time.Millisecond

// scope is a phy.View in few digits.
type scope struct {
	Centre float64 `json:"centre"`
	Rate   float64 `json:"rate"`
	// Mean and Peak are in tenths of a dB, and Points has I and Q in turn, in thousandths.
	Mean   []int     `json:"mean"`
	Peak   []int     `json:"peak"`
	Points []int     `json:"points"`
	Bits   int       `json:"bits"`
	Cells  []tracked `json:"cells"`
}

type tracked struct {
	PCI    uint16 `json:"pci"`
	SINR   int    `json:"sinr"`
	Offset int    `json:"offset"`
}

func (p *Page) serveScope(w http.ResponseWriter, r *http.Request) {
	ctx, stop := context.WithTimeout(r.Context(), exposure)
	defer stop()
	v := p.source.Watch(ctx)
	s := scope{Centre: v.Centre, Rate: v.Rate, Bits: v.Bits}
	for i := range v.Mean {
		s.Mean, s.Peak = append(s.Mean, scaled(v.Mean[i], 10)), append(s.Peak, scaled(v.Peak[i], 10))
	}
	for _, z := range v.Points {
		s.Points = append(s.Points, scaled(real(z), 1000), scaled(imag(z), 1000))
	}
	for _, c := range v.Cells {
		s.Cells = append(s.Cells, tracked{c.Cell.PCI, c.SINR, c.Offset})
	}
	reply(w, s)
}

func scaled(x float32, by float64) int { return int(math.Round(float64(x) * by)) }
