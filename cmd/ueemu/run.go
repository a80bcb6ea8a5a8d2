package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"sync"

	"github.com/spf13/cobra"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/fleet"
	"github.com/ueemu/ueemu/internal/at/port"
	"github.com/ueemu/ueemu/internal/live"
	"github.com/ueemu/ueemu/internal/web"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/radio"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/sim/ims"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
)

// run is one `ueemu run`, with its flags and its config checked.
type run struct {
	config.File
	address port.Address
	options ue.Options
	verbose bool
	keys    string
	http    *web.Address
	page    live.Page
	shown   live.Source
	fleetRun
}

func runCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run a UE, or a fleet of them",
		Long:  "Run a UE until it is interrupted. With no flags it attaches to the built-in network.",
		Example: "  ueemu run\n" +
			"  ueemu run --radio rls://127.0.0.1 --imsi 999700000000001\n" +
			"  ueemu run -c ue.yaml --pcap ue.pcapng\n" +
			"  ueemu run --count 10000 --once",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			r, err := prepareRun(flags{cmd})
			if err != nil {
				return err
			}
			return failed(r.serve())
		},
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringP("config", "c", "", "a config `FILE`: ours, or a UE's of UERANSIM, srsRAN or OAI")
	f.String("radio", "", "the radio's `URL`: sim (the default), udp://HOST[:PORT] for ueemu net, rls://HOST[:PORT][,HOST…] for UERANSIM gNBs, gsmtap:// for Osmocom, or zmq://… for srsRAN's")
	f.String("imsi", "", "the subscriber's `DIGITS` (default 001010000000001)")
	f.String("k", "", "the subscriber's key, in `HEX`; other users can see flags, so keep real keys in a file")
	f.String("opc", "", "the operator key OPc, in `HEX`")
	f.String("op", "", "the operator key OP, in `HEX`, in place of --opc")
	f.String("reader", "", "use the real SIM in the PC/SC reader that has `NAME` in its name, or in any")
	f.String("dnn", "", "the first session's data network `NAME` (default internet)")
	f.String("tun", "", "the first TUN device's `NAME`, or off (default ue0)")
	f.String("at", "", atHelp)
	f.String("uac", "", "obey the cell's access barring, `on|off` (default on)")
	f.String("ims", "", "register with the network's IMS, `on|off` (default on, but off in a fleet)")
	f.String("state", "", "keep the USIM's and NAS's state in `DIR` between runs")
	f.String("pcap", "", "write the signalling to a pcapng `FILE`")
	f.String("keys", "", "write the AS session keys to `FILE`, for Wireshark to decipher the pcap's MAC frames")
	f.String("events", "", "write events as JSON lines to `FILE`, or - for standard output")
	f.String("http", "", httpHelp)
	addFleetFlags(f)
	f.String("tolerance", "", "the `SHARE` of a fleet's UEs and procedures that may fail with exit status 0 (default 0%)")
	f.String("devices", "", "a fleet's TUN devices, `each|shared|none` (default each, or none beyond 1024 UEs)")
	f.String("shard", "", "run only part `I/N` of the fleet, counted from 0; "+fleet.IndexVariable+" gives I when set")
	f.Uint64("seed", 0, "draw every random number from `N`, keys too; for tests only")
	f.BoolP("verbose", "v", false, "log every message and change of state")
	return cmd
}

// flags tells a flag that was given from one that was left at its default.
type flags struct{ *cobra.Command }

func (f flags) given(name string) *string {
	if flag := f.Flags().Lookup(name); flag != nil && flag.Changed {
		return new(flag.Value.String())
	}
	return nil
}

func (f flags) override(name string, setting *string) {
	if value := f.given(name); value != nil {
		*setting = *value
	}
}

func (f flags) seed() *uint64 {
	if f.given("seed") == nil {
		return nil
	}
	seed, _ := f.Flags().GetUint64("seed")
	return &seed
}

func (f flags) configFile() (config.File, error) {
	if path := f.given("config"); path != nil {
		return config.LoadFile(*path)
	}
	return config.File{Config: config.Default()}, nil
}

// settings is the config file with the flags of run laid over it.
func (f flags) settings() (config.File, error) {
	file, err := f.configFile()
	if err != nil {
		return file, err
	}
	err = file.Apply(config.Overrides{
		Radio: f.given("radio"), IMSI: f.given("imsi"), K: f.given("k"), OPc: f.given("opc"), OP: f.given("op"), Reader: f.given("reader"),
		DNN: f.given("dnn"), TUN: f.given("tun"), UAC: f.given("uac"), IMS: f.given("ims"), Fleet: f.fleetOverrides(),
	})
	f.override("at", &file.AT)
	f.override("state", &file.UE.State)
	f.override("pcap", &file.Pcap)
	f.override("events", &file.Events)
	return file, err
}

func prepareRun(f flags) (*run, error) {
	file, err := f.settings()
	if err != nil {
		return nil, err
	}
	r := &run{File: file, options: ue.Options{Seed: f.seed()}}
	r.verbose, _ = f.Flags().GetBool("verbose")
	f.override("keys", &r.keys)
	if r.Pcap != "" && r.Pcap == r.Events {
		return nil, fmt.Errorf("the pcap and the events cannot both go to %s; name a file for each", r.Pcap)
	}
	if radio.Carries(r.UE.Radio) {
		err = ue.CheckSampleRadio(r.UE.Radio)
	} else if r.UE.Radio != config.SimRadio {
		r.options.Dial, err = ue.Dialer(r.UE.Radio)
	}
	if err != nil {
		return nil, r.ErrorAt("radio", err)
	}
	if r.http, err = f.httpAddress(); err != nil {
		return nil, err
	}
	if r.address, err = atAddress(r.AT); err != nil && r.AT != "" && f.given("at") == nil {
		return nil, r.ErrorAt("at", err)
	} else if err != nil {
		return nil, err
	}
	return r, r.prepareFleet(f)
}

func (r *run) serve() (err error) {
	ctx, stop := untilSignal()
	defer stop()
	count, settings := 1, r.Network.For(r.UE)
	if r.roster != nil {
		count = r.roster.Count
	}
	out, err := openOutputs(r.Events, r.Pcap, *cmp.Or(r.summary, new(string)), r.verbose, count)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, out.close()) }()
	if err := out.revealKeys(r.keys); err != nil {
		return fmt.Errorf("cannot write the keys: %w", err)
	}
	for _, warning := range r.Warnings {
		fmt.Fprintln(out.console, warning)
	}

	var site *web.Server
	if r.http != nil {
		if site, err = listenHTTP(*r.http, out.console); err != nil {
			return err
		}
		defer site.Close()
	}

	hints := &hints{out: out.console}
	if r.UE.Radio == config.SimRadio {
		if r.roster != nil {
			settings = r.roster.Network()
		}
		network, err := sim.New(settings, sim.Options{Seed: r.options.Seed})
		if err != nil {
			return err
		}
		defer network.Close()
		r.options.Dial, hints.gateway = network.Dial, settings.Pool.Masked().Addr().Next()
		hints.echo = !settings.NoIMS && !r.UE.IMS.Disabled
	} else if r.roster != nil && !radio.Carries(r.UE.Radio) {
		var leave func()
		if r.options.Dial, leave, err = ue.SharedDialer(r.UE.Radio); err != nil {
			return err
		}
		defer leave()
	}
	if radio.Carries(r.UE.Radio) {
		samples, err := ue.OpenSampleRadio(r.UE)
		if err != nil {
			return err
		}
		defer samples.Close()
		r.options, r.shown.Watch = samples.Serve(r.options), samples.Watch
	}
	if r.options.Sinks, r.shown.Radio = out.sinks, r.UE.Radio; site != nil {
		r.options.Sinks = r.page.Record(out.sinks)
	}
	if r.roster != nil {
		return r.serveFleet(ctx, out, site)
	}
	r.options.Sinks.Events = append(r.options.Sinks.Events, hints.record)
	if site != nil {
		meter, sink := fleet.NewMeter(r.UE)
		r.options.Sinks.Events = append(r.options.Sinks.Events, sink)
		site.Handle("GET /metrics", fleet.Metrics(meter.Summary))
	}
	r.options.AskPIN = pinPrompt(ctx)
	phone, err := ue.New(r.UE, r.options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, phone.Close()) }()
	server, err := port.Listen(r.address, phone.AT())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, server.Close()) }()
	if site != nil {
		r.shown.Find, r.shown.Count = live.Only(phone), 1
		r.page.Serve(site, r.shown)
	}
	if r.AT != "" {
		hints.atFlag = fmt.Sprintf(" --at %v", server.Address())
	}
	fmt.Fprintf(out.console, "radio %s, AT commands on %v\n", r.UE.Radio, server.Address())

	phone.SwitchOn()
	select {
	case err := <-phone.Failed():
		return err
	case <-ctx.Done():
	}
	// The goodbye takes nine seconds at most, and a second signal cuts it short.
	impatient, stopWaiting := untilSignal()
	defer stopWaiting()
	if err := phone.SwitchOff(impatient); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

// hints suggests two things to try, once the first session is up.
type hints struct {
	out     io.Writer
	gateway netip.Addr // of the built-in network
	echo    bool       // its echo service can be called
	atFlag  string
	once    sync.Once
}

func (h *hints) record(r trace.Record) {
	up, ok := r.Event.(trace.SessionUp)
	if !ok || modem.CID(up.CID) > modem.MaxCID {
		return
	}
	h.once.Do(func() {
		first, target := fmt.Sprintf("ueemu at%s 'AT+CGCONTRDP'", h.atFlag), "HOST"
		if h.gateway.IsValid() && up.IP.Is4() {
			target = h.gateway.String()
		} else if len(up.DNS) > 0 {
			target = up.DNS[0].String()
		}
		if up.TUN != "" {
			first = fmt.Sprintf("ping -I %s %s", up.TUN, target)
		}
		second := "AT+COPS?"
		if h.echo {
			second = "ATD" + ims.EchoNumber + ";"
		}
		fmt.Fprintf(h.out, "try:  %s\n      ueemu at%s '%s'\n", first, h.atFlag, second)
	})
}
