package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/phy"
	"github.com/ueemu/ueemu/radio"
)

func scanCommand() *cobra.Command {
	var url string
	cmd := &cobra.Command{
		Use:   "scan --radio URL",
		Short: "List the cells in a radio's samples",
		Long:  "Search a radio's samples for NR cells, and print a line of JSON for each, with its MIB and SIB1. Nothing is transmitted.",
		Example: "  ueemu scan --radio 'file://cell.cf32?rate=23040000&arfcn=632628'\n" +
			"  ueemu scan --radio 'zmq://?rx=tcp://127.0.0.1:2000&tx=tcp://127.0.0.1:2001&rate=11520000&arfcn=368500'",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if url == "" {
				return errors.New("name a zmq://, rfsim://, soapy:// or file:// radio with --radio")
			}
			options, err := radio.ParseURL(url)
			if err == nil {
				err = phy.Check(options.Tuning)
			}
			if err != nil {
				return err
			}
			return failed(scan(options, cmd.OutOrStdout()))
		},
	}
	cmd.Flags().StringVar(&url, "radio", "", "the radio's `URL`: zmq://…, rfsim://…, soapy://… or file://…")
	return cmd
}

// cellLine is one line of a scan.
type cellLine struct {
	PCI     uint16          `json:"pci"`
	RSRP    int             `json:"rsrp"`
	SINR    int             `json:"sinr"`
	SSB     uint32          `json:"ssb_arfcn"`
	Spacing int             `json:"scs"`
	Offset  int             `json:"offset_hz"`
	Problem string          `json:"problem,omitempty"`
	MIB     json.RawMessage `json:"mib"`
	SIB1    json.RawMessage `json:"sib1"`
}

func scan(o radio.Options, out io.Writer) (err error) {
	ctx, stop := untilSignal()
	defer stop()
	r, err := phy.Open(o)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	cells, err := r.Scan(ctx)
	if err != nil {
		return err
	}
	for _, c := range cells {
		line := cellLine{PCI: c.Cell.PCI, RSRP: c.RSRP, SINR: c.SINR, SSB: c.Cell.ARFCN, Spacing: c.Spacing, Offset: c.Offset}
		if c.Problem != nil {
			line.Problem = c.Problem.Error()
		}
		var mib nrrrc.BCCHBCHMessage
		if uper.Unmarshal(c.MIB, &mib) == nil && mib.Message.MIB != nil {
			line.MIB, _ = uper.AppendJSON(nil, mib.Message.MIB)
		}
		var sib1 nrrrc.BCCHDLSCHMessage
		if c.SIB1 != nil && uper.Unmarshal(c.SIB1, &sib1) == nil {
			line.SIB1, _ = uper.AppendJSON(nil, sib1.Message.C1.SystemInformationBlockType1)
		}
		if err := json.NewEncoder(out).Encode(line); err != nil {
			return fmt.Errorf("cannot write the cells: %w", err)
		}
	}
	return nil
}
