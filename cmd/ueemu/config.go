package main

import "github.com/spf13/cobra"

func configCommand() *cobra.Command {
	var reveal bool
	cmd := &cobra.Command{
		Use:   "config",
		Short: "Print the settings that a run would use",
		Long: "Print the settings that `ueemu run` would use with the same flags, as a commented config file. " +
			"For a file of UERANSIM's, srsUE's or OAI's, it names each setting that is ignored.",
		Example: "  ueemu config\n  ueemu config -c ue.conf --show-keys >ue.yaml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			file, err := flags{cmd}.settings()
			if err != nil {
				return err
			}
			for _, warning := range file.Warnings {
				cmd.PrintErrln(warning)
			}
			text, err := file.YAML(reveal)
			if err == nil {
				_, err = cmd.OutOrStdout().Write(text)
			}
			return failed(err)
		},
	}
	cmd.Flags().BoolVar(&reveal, "show-keys", false, "print keys, PINs and passwords, which are otherwise masked")
	takeRunFlags(cmd)
	return cmd
}
