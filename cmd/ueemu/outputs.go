package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/trace"
)

// outputs is where a run's log, events and PDUs go.
type outputs struct {
	// console takes the log. It is standard output, unless the events or the pcap go there.
	console io.Writer
	sinks   trace.Sinks
	closers []func() error
}

func openOutputs(events, pcap string, verbose bool) (_ *outputs, err error) {
	o := &outputs{console: os.Stdout}
	if events == "-" || pcap == "-" {
		o.console = os.Stderr
	}
	level := trace.Info
	if verbose {
		level = trace.Detail
	}
	o.sinks.Events = append(o.sinks.Events, trace.NewLog(o.console, level).Record)
	defer func() {
		if err != nil {
			err = errors.Join(err, o.close())
		}
	}()

	if events != "" {
		f, err := o.create(events)
		if err != nil {
			return nil, fmt.Errorf("cannot write the events: %w", err)
		}
		lines := trace.NewJSONLines(f)
		o.sinks.Events, o.closers = append(o.sinks.Events, lines.Record), append(o.closers, lines.Err)
	}
	if pcap != "" {
		f, err := o.create(pcap)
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

// create empties a file only once it is sure that no other run is writing it.
func (o *outputs) create(path string) (*os.File, error) {
	if path == "-" {
		return os.Stdout, nil
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o644) //nolint:gosec // a run under sudo leaves files that its user can read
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
