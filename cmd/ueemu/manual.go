package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ueemu/ueemu/internal/web"
	"github.com/ueemu/ueemu/ue"
)

func manCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "man",
		Short:   "Print the manual page, in roff",
		Example: "  ueemu man | man -l -",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(cmd.OutOrStdout(), manPage(cmd.Root()))
			return failed(err)
		},
	}
}

var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, `"`, `\(dq`, "…", "...", "\n\n", "\n.PP\n", "\n.", "\n\\&.")

// manPage is made from the commands' own help, so that the two cannot differ.
func manPage(root *cobra.Command) string {
	var page strings.Builder
	line := func(format string, texts ...any) {
		for i := range texts {
			texts[i] = roffEscapes.Replace(fmt.Sprint(texts[i]))
		}
		fmt.Fprintf(&page, format+"\n", texts...)
	}
	line(".TH UEEMU 1 \"\" \"ueemu %s\"\n.ad l\n.nh\n.SH NAME\nueemu \\- %s", ue.Version(), root.Short)
	line(".SH SYNOPSIS\n.B ueemu\n.I command\n.RI [ flags ]\n.SH DESCRIPTION\n%s\n.SH COMMANDS", root.Long)
	for _, cmd := range root.Commands() {
		if cmd.Hidden || cmd.Name() == "help" {
			continue
		}
		if line(".SS ueemu %s", cmd.Use); cmd.Long != "" {
			line("%s", strings.TrimSpace(cmd.Long))
		} else {
			line("%s.", cmd.Short)
		}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if _, shared := f.Annotations[ofRun]; shared || f.Name == "help" {
				return
			}
			name := "--" + f.Name
			if f.Shorthand != "" {
				name = "-" + f.Shorthand + ", " + name
			}
			value, usage := pflag.UnquoteUsage(f)
			line(".TP\n\\fB%s\\fR \\fI%s\\fR\n\\&%s", name, value, usage)
		})
		if cmd.Example != "" {
			line(".PP\n.EX\n%s\n.EE", cmd.Example)
		}
	}
	line(".SH EXIT STATUS\n0 on success or a clean stop by signal, 1 on failure, and 2 on bad usage or a bad config.")
	line(".SH ENVIRONMENT\n.TP\n.B %s\n%s", web.TokenVariable, "The token that --http needs on any address but loopback.")
	line(".SH FILES\n.TP\n.I /run/ueemu/at.sock\nRoot's AT socket. Other users have theirs in a folder under /tmp.")
	line(".TP\n.I /etc/ueemu/ue.yaml\nThe config of ueemu.service, and of nothing else.")
	line(".SH SEE ALSO\nThe manual in /usr/share/doc/ueemu/docs, starting with quick\\-start.md.")
	return page.String()
}

// ofRun marks a flag that another command has taken from run.
const ofRun = "of run"

// takeRunFlags lets a command stand in for run on a command line.
func takeRunFlags(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	runCommand().Flags().VisitAll(func(f *pflag.Flag) {
		f.Annotations = map[string][]string{ofRun: nil}
		cmd.Flags().AddFlag(f)
	})
}

// completeFlags tells the shell what each flag's value can be, going by the name that its help gives it.
func completeFlags(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		var words []string
		directive := cobra.ShellCompDirectiveNoFileComp
		switch value, _ := pflag.UnquoteUsage(f); {
		case value == "" || strings.HasPrefix(value, "FILE"):
			return
		case value == "DIR":
			directive = cobra.ShellCompDirectiveFilterDirs
		case f.Name == "radio":
			words = []string{"sim", "udp://", "rls://", "zmq://", "rfsim://", "soapy://", "file://", "gsmtap://"}
			directive |= cobra.ShellCompDirectiveNoSpace
		case strings.Contains(value, "|"):
			words = strings.Split(value, "|")
		}
		_ = cmd.RegisterFlagCompletionFunc(f.Name, cobra.FixedCompletions(words, directive)) // the flag is there, and is met once
	})
	for _, sub := range cmd.Commands() {
		completeFlags(sub)
	}
}
