package main

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phy"
	"github.com/ueemu/ueemu/internal/stack/phy/frontend"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/radio"
	"github.com/ueemu/ueemu/trace"
)

func frontendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "frontend --radio URL",
		Short: "Run the physical layer beside a radio, for UEs elsewhere",
		Long: "Run the physical layer on a radio of samples until it is interrupted. UEs reach it with --radio udp://HOST[:PORT].\n" +
			"Whoever can reach the address can transmit, within the guard of the config's transmit_to.",
		Example: "  ueemu frontend --radio 'rfsim://127.0.0.1?rate=61440000&arfcn=641280'\n  ueemu run --radio udp://127.0.0.1",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			f := flags{cmd}
			file, err := f.configFile()
			if err == nil {
				err = file.Apply(config.Overrides{Radio: f.given("radio")})
			}
			if err != nil {
				return err
			}
			options, err := file.UE.SampleRadio()
			if err == nil {
				err = phy.Check(options.Tuning)
			}
			if err != nil {
				return file.ErrorAt("radio", err)
			}
			given, _ := cmd.Flags().GetString("listen")
			address, err := listenAddress(given)
			if err != nil {
				return err
			}
			return failed(serveFrontend(options, address, cmd.OutOrStdout()))
		},
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringP("config", "c", "", "a config `FILE`, of which radio, channel and transmit_to count")
	f.String("radio", "", "the radio's `URL`: zmq://…, rfsim://…, soapy://… or file://…")
	f.String("listen", "", fmt.Sprintf("the UDP `HOST[:PORT]` to serve on (default 127.0.0.1:%d)", air.DefaultPort))
	return cmd
}

func serveFrontend(o radio.Options, address string, out io.Writer) (err error) {
	ctx, stop := untilSignal()
	defer stop()
	r, err := phy.Open(o)
	if err != nil {
		return err
	}
	transport, err := air.Listen(nil, address)
	if err != nil {
		return errors.Join(fmt.Errorf("%w with --listen", err), r.Close())
	}
	fmt.Fprintf(out, "listening on udp://%v\n", transport)
	log := trace.NewLog(out, trace.Info)
	tracer := trace.New("", time.Now, trace.Sinks{Events: []func(trace.Record){log.Record}})
	var cells atomic.Int32
	f := frontend.Start(frontend.Config{
		Clock: loop.Wall{}, RadioClock: r.Clock(), Random: entropy.New(), Trace: tracer, Transport: transport,
		NewPort: func() phyadapter.Adapter { return r.NewPort(tracer) },
		Heard: func(cell link.CellID, heard bool) {
			change, text := int32(1), "serving cell %d"
			if !heard {
				change, text = -1, "cell %d is lost"
			}
			cells.Add(change)
			tracer.Emit(trace.Notice{Text: fmt.Sprintf(text, cell.PCI)})
		},
	})
	defer f.Close()
	for wait := 3 * time.Second; ; wait = time.Minute {
		select {
		case <-ctx.Done():
			return r.Close()
		case <-time.After(wait):
			if cells.Load() == 0 {
				tracer.Emit(trace.NoCell{Reason: f.Hint()})
			}
		}
	}
}
