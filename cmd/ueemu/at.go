package main

import (
	"github.com/spf13/cobra"

	"github.com/ueemu/ueemu/internal/at/port"
	"github.com/ueemu/ueemu/internal/at/terminal"
)

const atHelp = "the AT interface's `ADDR`: unix:PATH, tcp://HOST:PORT or pty:PATH (default: a socket of this user's)"

func atCommand() *cobra.Command {
	var where, which string
	cmd := &cobra.Command{
		Use:     "at [COMMAND...]",
		Short:   "Send AT commands to a running UE, or give a prompt",
		Example: "  ueemu at 'AT+COPS?' 'AT+CGPADDR'\n  ueemu at",
		RunE: func(cmd *cobra.Command, commands []string) error {
			address, err := atAddress(where)
			if err != nil {
				return err
			}
			address.UE = which
			ctx, stop := untilSignal()
			defer stop()
			if len(commands) == 0 {
				err = terminal.Prompt(ctx, address, cmd.InOrStdin(), cmd.OutOrStdout())
			} else {
				err = terminal.Run(ctx, address, commands, cmd.OutOrStdout())
			}
			if ctx.Err() != nil {
				return nil
			}
			return failed(err)
		},
	}
	cmd.Flags().StringVar(&where, "at", "", atHelp)
	cmd.Flags().StringVar(&which, "ue", "", "in a fleet, the UE with this `NUMBER` from 1, or this IMSI (default: the first)")
	return cmd
}

func atAddress(given string) (port.Address, error) {
	if given != "" {
		return port.ParseAddress(given)
	}
	address, err := port.DefaultAddress()
	return address, failed(err)
}
