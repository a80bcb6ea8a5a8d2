package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/fleet"
	"github.com/ueemu/ueemu/fleet/study"
)

func studyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "study",
		Short:   "Run a fleet against the built-in network in virtual time",
		Long:    "Run a fleet against the built-in network in virtual time, once for each scenario of the config's study.",
		Example: "  ueemu study -c examples/overload.yaml --report overload.html\n  ueemu study --count 100000 --once",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return runStudy(flags{cmd}) },
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringP("config", "c", "", "a config `FILE`")
	addFleetFlags(f)
	f.String("report", "", "write the plots to an HTML `FILE`")
	f.Uint64("seed", 1, "draw every random number from `N`")
	return cmd
}

func runStudy(f flags) (err error) {
	file, err := f.configFile()
	if err != nil {
		return err
	}
	file.Fleet.Devices = config.NoDevices
	file.UE.State = "" // each scenario starts afresh
	if err := file.Apply(config.Overrides{Radio: new(config.SimRadio), Fleet: f.fleetOverrides()}); err != nil {
		return err
	}
	file.Fleet.Once = file.Fleet.Once || file.Fleet.Duration == 0
	if until := file.Study.Outage.Until; until > 0 && until >= file.Fleet.Duration {
		return file.ErrorAt("study.outage.until", errors.New("the run would be over by then; give the fleet a longer duration"))
	}
	roster, err := file.Roster()
	if err != nil {
		return err
	}
	if err := fleet.ThisMachine().Check(roster, fleet.Shard{}); err != nil {
		return err
	}
	// The files are opened first, so that a bad name does not cost the run.
	out := &outputs{console: os.Stdout}
	defer func() { err = errors.Join(err, failed(out.close())) }()
	summary, err := out.optional(f.given("summary"), "summary")
	if err != nil {
		return failed(err)
	}
	report, err := out.optional(f.given("report"), "report")
	if err != nil {
		return failed(err)
	}

	ctx, stop := untilSignal()
	defer stop()
	collectSooner()
	seed, _ := f.Flags().GetUint64("seed")
	bar := newProgress(out.console)
	results, err := study.Run(ctx, roster, file.Study, seed, func(scenario string, f *fleet.Fleet) { bar.show(scenario+": ", f) })
	if bar.clear(); ctx.Err() != nil {
		return nil
	} else if err != nil {
		return failed(err)
	}
	for _, r := range results {
		fmt.Fprintf(out.console, "== %s\n%v\n", r.Scenario, r.Summary)
	}
	if report != io.Discard {
		err = study.HTML(report, file.Study, results)
	}
	return failed(errors.Join(err, writeJSON(summary, results)))
}
