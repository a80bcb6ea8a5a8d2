// Command ueemu is a 5G phone's modem.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ueemu/ueemu/ue"
)

// The exit statuses.
const (
	exitFailure = 1
	exitUsage   = 2
)

// failure marks an error met while doing the work. Any other is the user's: bad usage or config.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

func failed(err error) error {
	if err == nil {
		return nil
	}
	return failure{err}
}

func main() { os.Exit(execute()) }

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "ueemu",
		Short: "A 5G phone's modem: a TUN device for data, an AT socket for control",
		Long: "ueemu attaches to a gNB, gives the host a TUN device for data, and makes IMS calls by AT command. " +
			"It carries a small network of its own, so `ueemu run` works with nothing else installed.",
		Version:       ue.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	root.AddCommand(runCommand(), atCommand(), netCommand(), studyCommand(), decodeCommand(), scanCommand(), frontendCommand(), uacCommand(), conformanceCommand())
	root.AddCommand(configCommand(), doctorCommand(), versionCommand(), manCommand())
	completeFlags(root)
	return root
}

func execute() int {
	err := rootCommand().Execute()
	if err == nil {
		return 0
	}
	fmt.Fprintln(os.Stderr, "ueemu:", err)
	if _, ok := errors.AsType[failure](err); ok {
		return exitFailure
	}
	return exitUsage
}

// untilSignal ends at the first signal that asks the process to stop.
func untilSignal() (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as nohup has it
		signals = append(signals, syscall.SIGHUP)
	}
	return signal.NotifyContext(context.Background(), signals...)
}
