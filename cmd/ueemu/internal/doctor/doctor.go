// Package doctor looks for what would keep a run from working. It changes no file, and sends no
// RRC or NAS message to a real network. An SDR is opened with its transmitter untouched.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/at/port"
	"github.com/ueemu/ueemu/internal/datapath"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/web"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/ue"
)

// Severity is how much a finding matters.
type Severity string

// The severities.
const (
	OK Severity = "ok"
	// Warning is for a run that would work, with less than was asked for.
	Warning Severity = "warn"
	Failure Severity = "FAIL"
)

// Finding is the outcome of one check. Unless it is OK, its text ends with the remedy.
type Finding struct {
	Severity    Severity
	Topic, Text string
}

func (f Finding) String() string { return fmt.Sprintf("%-4s  %-6s  %s", f.Severity, f.Topic, f.Text) }

// Run is what `ueemu run` would be started with.
type Run struct {
	config.Config
	Address port.Address
	HTTP    *web.Address // nil for none
	// Outputs are the files that it would write, beside those of the config.
	Outputs []string
}

type examination struct {
	Run
	report func(Finding)
}

// Examine reports each finding as it is made.
func Examine(ctx context.Context, r Run, report func(Finding)) {
	e := examination{r, report}
	e.files()
	if r.UE.Reader.Name != "" {
		card, err := ue.CheckReader(r.UE.Reader)
		e.judge("reader", err, "%s", card)
	}
	e.tun()
	e.listeners()
	e.radio(ctx)
}

func (e examination) notef(s Severity, topic, format string, args ...any) {
	e.report(Finding{s, topic, fmt.Sprintf(format, args...)})
}

// judge reports an error, which names its own remedy, or else that all is well.
func (e examination) judge(topic string, err error, format string, args ...any) {
	if err != nil {
		e.notef(Failure, topic, "%v", err)
	} else {
		e.notef(OK, topic, format, args...)
	}
}

func (e examination) files() {
	media := e.UE.Media
	for _, path := range slices.Concat(e.Outputs, []string{e.Pcap, e.Events, media.RecordAudio, media.RecordVideo}) {
		if path != "" && path != "-" {
			e.judge("files", writable(path), "%s can be written", path)
		}
	}
	if e.UE.State != "" {
		e.judge("state", ue.CheckState(e.UE), "%s can be used", e.UE.State)
	}
}

func writable(path string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = unix.Access(filepath.Dir(path), unix.W_OK)
	case err == nil && info.IsDir():
		err = unix.EISDIR
	case err == nil:
		err = unix.Access(path, unix.W_OK)
	}
	if err != nil {
		return fmt.Errorf("%s cannot be written (%w); name a file in a folder that is there and is yours", path, err)
	}
	return nil
}

func (e examination) tun() {
	if e.UE.TUN == "" || len(e.UE.Sessions) == 0 {
		e.notef(OK, "tun", "no device is asked for")
		return
	}
	device, err := datapath.OpenTUN(e.UE.TUN, nil, packet.ReleaseAll)
	if errors.Is(err, datapath.ErrNoTUN) {
		e.notef(Warning, "tun", "%v. AT commands and calls work without one", err)
		return
	} else if err == nil {
		err = device.Close()
	}
	e.judge("tun", err, "the device %s can be made", e.UE.TUN)
}

// harmless is the UE with nothing of the host's: no device, no card, no state and no recording.
func (e examination) harmless() config.UE {
	u := e.UE
	u.TUN, u.State, u.Media.RecordAudio, u.Media.RecordVideo = "", "", "", ""
	u.Reader = config.Reader{}
	return u
}

// listeners serves a UE that is never switched on, and making it reads the clips that calls play.
func (e examination) listeners() {
	network, err := sim.New(config.Network{}.For(config.Default().UE), sim.Options{})
	if err != nil {
		e.notef(Failure, "config", "%v", err)
		return
	}
	defer network.Close()
	phone, err := ue.New(e.harmless(), ue.Options{Dial: network.Dial})
	if err != nil {
		e.notef(Failure, "config", "%v", err)
		return
	}
	server, err := port.Listen(e.Address, phone.AT())
	if err == nil {
		err = server.Close()
	}
	e.judge("at", errors.Join(err, phone.Close()), "%v is free", e.Address)

	if e.HTTP != nil {
		site, err := web.Listen(*e.HTTP)
		if err == nil {
			err = site.Close()
		}
		e.judge("http", err, "the port is free")
	}
}
