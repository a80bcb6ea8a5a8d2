package datapath

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"

	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/modem"
)

// SharedTUN is one device with the addresses of many UEs. A packet's source says whose it is.
type SharedTUN struct {
	tun *TUN

	configuring sync.Mutex // guards tun's addresses, and mtu
	mtu         int

	mu     sync.RWMutex
	owners map[netip.Addr]*share
}

// share is one context's part of the device.
type share struct {
	*TUN
	shared *SharedTUN
	send   func([]*packet.Buffer)
	own    []netip.Addr
}

// OpenSharedTUN makes the device.
func OpenSharedTUN(name string) (_ *SharedTUN, err error) {
	s := &SharedTUN{owners: map[netip.Addr]*share{}}
	if s.tun, err = OpenTUN(name, nil, s.dispatch); err != nil {
		return nil, err
	}
	return s, nil
}

// Share returns a context's end of the device. send is called with the packets from its addresses.
func (s *SharedTUN) Share(send func([]*packet.Buffer)) Device {
	return &share{TUN: s.tun, shared: s, send: send}
}

// Close removes the device and its rules.
func (s *SharedTUN) Close() error { return s.tun.Close() }

func (s *SharedTUN) dispatch(batch []*packet.Buffer) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	ownerOf := func(b *packet.Buffer) *share {
		f, _ := parseFlow(b.Bytes())
		return s.owners[f.local]
	}
	for len(batch) > 0 {
		owner, n := ownerOf(batch[0]), 1
		for n < len(batch) && ownerOf(batch[n]) == owner {
			n++
		}
		if owner == nil {
			packet.ReleaseAll(batch[:n])
		} else {
			owner.send(batch[:n])
		}
		batch = batch[n:]
	}
}

// Configure implements Device. The device takes the least MTU of all its sessions.
func (p *share) Configure(session modem.Session) (err error) {
	s := p.shared
	s.configuring.Lock()
	defer s.configuring.Unlock()
	if mtu := mtuOf(session); mtu > 0 && (s.mtu == 0 || mtu < s.mtu) {
		s.mtu, err = mtu, p.setMTU(mtu)
	}
	want := slices.DeleteFunc([]netip.Addr{session.IPv4, session.IPv6}, func(a netip.Addr) bool { return !a.IsGlobalUnicast() })
	for _, a := range p.own {
		if !slices.Contains(want, a) && s.owners[a] == p {
			s.setOwner(a, nil)
			err = errors.Join(err, p.remove(a))
		}
	}
	for _, a := range want {
		// The network may hand an address on before its last UE has heard of its loss.
		if s.owners[a] == nil {
			if e := p.add(a); e != nil {
				err = errors.Join(err, fmt.Errorf("on the shared device: %w", e))
			}
		}
		s.setOwner(a, p)
	}
	p.own = want
	return err
}

func (s *SharedTUN) setOwner(a netip.Addr, owner *share) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.owners[a] = owner; owner == nil {
		delete(s.owners, a)
	}
}
