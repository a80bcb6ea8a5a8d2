package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/radio"
	"github.com/ueemu/ueemu/ue"
)

const maxCount = 64

// numbered is the configs of so many UEs, with IMSIs and TUN devices that count on from the first's.
func numbered(first config.UE, count int) (all []config.UE, err error) {
	switch {
	case count == 1:
		return []config.UE{first}, nil
	case count < 1 || count > maxCount:
		return nil, fmt.Errorf("--count is %d; want 1 to %d", count, maxCount)
	case !radio.Carries(first.Radio):
		return nil, errors.New("--count is for UEs that share a radio of samples, such as zmq://")
	case first.NoUSIM || first.State != "" || first.Media.RecordAudio+first.Media.RecordVideo != "":
		return nil, errors.New("--count needs a USIM, and no state or recording, as the UEs would share it")
	}
	imsi := string(first.USIM.IMSI)
	start, _ := strconv.Atoi(imsi)
	stem := strings.TrimRight(first.TUN, "0123456789")
	device, _ := strconv.Atoi(first.TUN[len(stem):])
	for i := range count {
		c, digits := first, fmt.Sprintf("%0*d", len(imsi), start+i)
		if len(digits) != len(imsi) || digits[:6] != imsi[:6] {
			return nil, fmt.Errorf("%d IMSIs from %s would run into another network's", count, imsi)
		}
		if c.USIM.IMSI = ident.IMSI(digits); i > 0 && first.TUN != "" {
			c.TUN = stem + strconv.Itoa(device+i*max(1, len(first.Sessions)))
		}
		all = append(all, c)
	}
	return all, nil
}

// fleet is the UEs of one run.
type fleet []*ue.UE

// each calls f for all the UEs at once.
func (all fleet) each(f func(*ue.UE) error) error {
	var wg sync.WaitGroup
	errs := make([]error, len(all))
	for i, phone := range all {
		wg.Go(func() { errs[i] = f(phone) })
	}
	wg.Wait()
	return errors.Join(errs...)
}

func (all fleet) switchOff(ctx context.Context) error {
	return all.each(func(phone *ue.UE) error { return phone.SwitchOff(ctx) })
}
