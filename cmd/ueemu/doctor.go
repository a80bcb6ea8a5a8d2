package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ueemu/ueemu/cmd/ueemu/internal/doctor"
	"github.com/ueemu/ueemu/config"
)

func doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check that a run would work, and say what to fix",
		Long: "Check the config, the files, the right to make a TUN device, the ports and the radio of a run with the same flags. " +
			"It does not attach to a real network, and never transmits through an SDR.",
		Example: "  ueemu doctor\n  ueemu doctor -c ue.conf",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			healthy := true
			report := func(f doctor.Finding) {
				healthy = healthy && f.Severity != doctor.Failure
				fmt.Fprintln(cmd.OutOrStdout(), f)
			}
			r, err := prepareRun(flags{cmd})
			if err != nil {
				report(doctor.Finding{Severity: doctor.Failure, Topic: "config", Text: err.Error()})
				return errors.New("the rest can be checked once the config is right")
			}
			report(doctor.Finding{Severity: doctor.OK, Topic: "config", Text: describe(r.File)})
			for _, warning := range r.Warnings {
				report(doctor.Finding{Severity: doctor.Warning, Topic: "config", Text: warning})
			}
			ctx, stop := untilSignal()
			defer stop()
			doctor.Examine(ctx, doctor.Run{Config: r.Config, Address: r.address, HTTP: r.http, Outputs: []string{r.keys, *cmp.Or(r.summary, new(string))}}, report)
			if !healthy {
				return failed(errors.New("a run would fail, as the lines marked FAIL say"))
			}
			return nil
		},
	}
	takeRunFlags(cmd)
	return cmd
}

func describe(f config.File) string {
	if f.Format == config.Native {
		return "the settings are valid, with the radio " + f.UE.Radio
	}
	return fmt.Sprintf("read as a file of %s's, with the radio %s; `ueemu config` names the settings that are ignored (%d)", f.Format, f.UE.Radio, len(f.Ignored))
}
