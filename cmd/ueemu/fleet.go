package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/fleet"
	"github.com/ueemu/ueemu/internal/at"
	"github.com/ueemu/ueemu/internal/at/port"
	"github.com/ueemu/ueemu/internal/web"
)

// loggedFleet is the largest fleet whose UEs are logged one by one without -v.
const loggedFleet = 8

func addFleetFlags(f *pflag.FlagSet) {
	f.String("count", "", "run `N` UEs, with IMSIs that count up")
	f.String("subscribers", "", "run a UE for each row of a CSV `FILE` with the columns imsi, k and opc")
	f.String("rate", "", fmt.Sprintf("switch on `N` UEs a second (default %d)", config.DefaultRate))
	f.String("duration", "", "end after this `TIME`, such as 10m")
	f.Bool("once", false, "end when each UE has come up and done each of its activities once")
	f.String("timeout", "", "the `TIME` that a UE has to come up (default 1m)")
	f.String("summary", "", "write the summary as JSON to `FILE`, or - for standard output")
}

func (f flags) fleetOverrides() config.FleetOverrides {
	return config.FleetOverrides{
		Count: f.given("count"), Rate: f.given("rate"), Subscribers: f.given("subscribers"), Devices: f.given("devices"),
		Duration: f.given("duration"), Once: f.given("once"), Timeout: f.given("timeout"), Tolerance: f.given("tolerance"),
	}
}

// fleetRun is what a run has beside its UE's settings, if it is a fleet's.
type fleetRun struct {
	roster  *config.Roster
	shard   fleet.Shard
	summary *string
}

// prepareFleet leaves the roster nil for a run of one plain UE.
func (r *run) prepareFleet(f flags) (err error) {
	shard := f.given("shard")
	if r.summary = f.given("summary"); !r.Fleet.IsFleet() && shard == nil && r.summary == nil {
		return nil
	}
	if r.summary != nil && (*r.summary == r.Events || *r.summary == r.Pcap) {
		return fmt.Errorf("the summary needs a file of its own, and %q is not one", *r.summary)
	}
	if shard != nil {
		if r.shard, err = fleet.ParseShard(*shard, os.Getenv(fleet.IndexVariable)); err != nil {
			return err
		}
	}
	if r.roster, err = r.Roster(); err != nil {
		return err
	}
	if r.shard.Of > r.roster.Count {
		return fmt.Errorf("%d shards cannot share %d UEs; --count is that of the whole fleet", r.shard.Of, r.roster.Count)
	}
	if r.AT == "" && r.shard.Index > 0 { // so that shards can share a machine
		r.address.Target = strings.TrimSuffix(r.address.Target, ".sock") + "-" + strconv.Itoa(r.shard.Index) + ".sock"
	}
	return fleet.ThisMachine().Check(r.roster, r.shard)
}

// collectSooner spends a little time to save much memory, as nearly all of a fleet's heap stays live.
func collectSooner() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
}

// switchboard is a fleet as port.Fleet.
type switchboard struct{ *fleet.Fleet }

func (s switchboard) Find(name string) (at.Peer, error) {
	phone, number, imsi, err := s.Fleet.Find(name)
	if err != nil {
		return at.Peer{}, err
	}
	return at.Peer{Layer: phone.AT(), Number: number, IMSI: imsi}, nil
}

func (r *run) serveFleet(ctx context.Context, out *outputs, site *web.Server) (err error) {
	summaryFile, err := out.optional(r.summary, "summary")
	if err != nil {
		return err
	}
	collectSooner()
	phones, err := fleet.New(r.roster, fleet.Options{UE: r.options, Shard: r.shard})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, phones.Close()) }()
	server, err := port.ListenAmong(r.address, switchboard{phones})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, server.Close()) }()
	if site != nil {
		site.Handle("GET /metrics", fleet.Metrics(phones.Summary))
		r.shown.Find, r.shown.Count = phones.Find, phones.Len()
		r.page.Serve(site, r.shown)
	}
	devices := map[config.Devices]string{config.EachDevice: "TUN devices of their own", config.SharedDevice: "one TUN device", config.NoDevices: "no TUN device"}
	fmt.Fprintf(out.console, "radio %s, %d UEs with %s, AT commands on %v\n", r.UE.Radio, phones.Len(), devices[r.roster.Devices], server.Address())

	phones.Start()
	interrupted := r.follow(ctx, phones, out)
	phones.Stop()
	summary := phones.Summary()
	fmt.Fprint(out.console, summary)
	err = writeJSON(summaryFile, summary)
	if !summary.Passed && !interrupted {
		err = errors.Join(err, errors.New(strings.Join(summary.Faults, "; ")))
	}
	// A second signal cuts the goodbye short.
	impatient, stopWaiting := untilSignal()
	defer stopWaiting()
	_ = phones.SwitchOff(impatient)
	return err
}

// follow shows the progress until the run is over, and reports whether a signal has ended it.
func (r *run) follow(ctx context.Context, phones *fleet.Fleet, out *outputs) (interrupted bool) {
	bar := newProgress(out.console)
	if out.logging {
		bar.width = 0
	}
	defer bar.clear()
	tick := time.NewTicker(200 * time.Millisecond)
	defer tick.Stop()
	for settled := false; ; {
		select {
		case <-ctx.Done():
			return true
		case <-phones.Done():
			return false
		case <-tick.C:
		}
		if s := bar.show("", phones); !settled && s.Waiting+s.Starting == 0 {
			settled = true
			tick.Reset(time.Second)
			debug.FreeOSMemory() // the ramp's garbage, which an idle process would keep for minutes
			if bar.clear(); r.roster.Duration == 0 && !r.roster.Once {
				fmt.Fprintf(out.console, "%v\nThe UEs stay on until the run is interrupted.\n", phones.Summary())
			}
		}
	}
}

// optional opens a file that a flag may name. Without the flag, what is written is discarded.
func (o *outputs) optional(path *string, what string) (io.Writer, error) {
	if path == nil {
		return io.Discard, nil
	}
	if *path == "-" {
		o.console = os.Stderr
	}
	f, err := o.create(*path, readable)
	if err != nil {
		return nil, fmt.Errorf("cannot write the %s: %w", what, err)
	}
	return f, nil
}

func writeJSON[T any](w io.Writer, summary T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(summary); err != nil {
		return fmt.Errorf("cannot write the summary: %w", err)
	}
	return nil
}
