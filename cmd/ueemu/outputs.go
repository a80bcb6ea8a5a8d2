package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/trace"
)

// A run under sudo leaves files that its user can read, save for keys.
const readable, private os.FileMode = 0o644, 0o600

// outputs is where a run's log, events and PDUs go.
type outputs struct {
	// console takes the log. It is standard output, unless the events or the pcap go there.
	console io.Writer
	logging bool // the UEs' events go to the console
	sinks   trace.Sinks
	closers []func() error
}

// openOutputs starts each line of the log with its UE if there are several, and leaves the log out if there are many.
func openOutputs(events, pcap, summary string, verbose bool, ues int) (_ *outputs, err error) {
	o := &outputs{console: os.Stdout, logging: verbose || ues <= loggedFleet}
	if events == "-" || pcap == "-" || summary == "-" {
		o.console = os.Stderr
	}
	level := trace.Info
	if verbose {
		level = trace.Detail
	}
	log := trace.NewLog(o.console, level)
	if o.logging {
		o.sinks.Events = append(o.sinks.Events, func(r trace.Record) {
			if ues > 1 {
				r.Event = named{r.Event, r.UE}
			}
			log.Record(r)
		})
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, o.close())
		}
	}()

	if events != "" {
		f, err := o.create(events, readable)
		if err != nil {
			return nil, fmt.Errorf("cannot write the events: %w", err)
		}
		lines := trace.NewJSONLines(f)
		o.sinks.Events, o.closers = append(o.sinks.Events, lines.Record), append(o.closers, lines.Err)
	}
	if pcap != "" {
		f, err := o.create(pcap, readable)
		var capture *trace.Pcap
		if err == nil {
			capture, err = trace.NewPcap(f)
		}
		if err != nil {
			return nil, fmt.Errorf("cannot write the pcap: %w", err)
		}
		o.sinks.PDUs, o.closers = capture.Record, append(o.closers, capture.Err)
	}
	return o, nil
}

// named is an event whose line says whose it is.
type named struct {
	trace.Event
	ue string
}

func (n named) Line() (trace.Level, string) {
	level, line := n.Event.Line()
	return level, n.ue + " " + line
}

// revealKeys writes a line of Wireshark's table pdcp_nr_ue_keys for each change of keys.
func (o *outputs) revealKeys(path string) error {
	if path == "" {
		return nil
	}
	f, err := o.create(path, private)
	if err != nil {
		return err
	}
	var failure atomic.Pointer[error]
	o.sinks.Keys = func(k trace.SessionKeys) {
		if _, err := fmt.Fprintf(f, "# from %s\n%s\n", k.Time.Format("15:04:05.000"), k.Wireshark(1)); err != nil {
			failure.Store(&err)
		}
	}
	o.closers = append(o.closers, func() error { return *cmp.Or(failure.Load(), new(error)) })
	return nil
}

// create empties a file only once it is sure that no other run is writing it.
func (o *outputs) create(path string, mode os.FileMode) (*os.File, error) {
	if path == "-" {
		return os.Stdout, nil
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, mode)
	if err != nil {
		return nil, err
	}
	o.closers = append(o.closers, f.Close)
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		return f, err
	}
	if errors.Is(unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		return nil, fmt.Errorf("%s is being written already; name another file", path)
	}
	return f, f.Truncate(0)
}

// close reports any write that failed during the run.
func (o *outputs) close() (err error) {
	for _, f := range o.closers {
		err = errors.Join(err, f())
	}
	return err
}
