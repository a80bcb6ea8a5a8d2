package ue

import (
	"errors"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/gsmtap"
)

// virtualUm is the link of gsmtap://, on which there are no NR or E-UTRA cells.
type virtualUm struct {
	up   link.Upper
	hint string
}

func gsmtapDialer(url string) (link.Dialer, error) {
	options, err := gsmtap.ParseURL(url)
	return func(env link.Env) (link.Link, error) {
		if !loop.IsWall(env.Clock) {
			return nil, errors.New("a socket needs wall time")
		}
		socket, err := gsmtap.Dial(options, env.Trace)
		if err != nil {
			return nil, err
		}
		env.OfferGSM(socket)
		return &virtualUm{hint: options.SilenceHint()}, nil
	}, err
}

func (v *virtualUm) Start(up link.Upper) { v.up = up }
func (v *virtualUm) Traits() link.Traits { return link.Traits{OnlyGSM: true, SilenceHint: v.hint} }
func (v *virtualUm) Close()              {}

func (v *virtualUm) Send(r link.Request) {
	if _, stop := r.(link.StopReq); stop {
		v.up.Indicate(link.StopCnf{})
	}
}

func (v *virtualUm) SendPackets(batch []*packet.Buffer) { packet.ReleaseAll(batch) }
