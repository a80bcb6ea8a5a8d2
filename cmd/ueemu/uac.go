package main

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// attemptKind is a kind of access attempt, by the name that barring rules give its usual category.
type attemptKind struct {
	name     string
	purposes uac.Purposes // none for RRC's own attempt
}

var attemptKinds = []attemptKind{
	{"paging", uac.ForPaging}, {"emergency", uac.ForEmergency}, {"signalling", uac.ForSignalling},
	{"voice", uac.ForVoice}, {"video", uac.ForVideo}, {"sms", uac.ForSMS}, {"data", uac.ForData},
	{"rna_update", 0}, {"ims_registration", uac.ForIMSRegistration},
}

func attemptNames() (names []string) {
	for _, k := range attemptKinds {
		names = append(names, k.name)
	}
	return names
}

func uacCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "uac [ATTEMPT]",
		Short: "Say whether a cell bars an access attempt",
		Long: "Say whether a cell bars an access attempt, by which rule, how likely and for how long.\n" +
			"Without ATTEMPT, print the table for all kinds.\n\nAttempts: " + strings.Join(attemptNames(), ", "),
		Example: "  ueemu uac -c examples/barring.yaml\n" +
			"  ueemu uac voice -c ue.yaml --sib1 sib1.hex\n" +
			"  ueemu uac data --dnn iot --sib1 cell.yaml --plmn 208-01",
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: attemptNames(),
		RunE: func(cmd *cobra.Command, args []string) error {
			kinds, err := chooseAttempts(args)
			if err != nil {
				return err
			}
			s, err := readSituation(flags{cmd})
			if err != nil {
				return err
			}
			var rows []forecast
			for _, k := range kinds {
				rows = append(rows, s.forecasts(k)...)
			}
			switch asJSON, _ := cmd.Flags().GetBool("json"); {
			case asJSON:
				return failed(printJSON(cmd.OutOrStdout(), rows))
			case len(args) == 0:
				return failed(printForecasts(cmd.OutOrStdout(), s, rows))
			}
			for _, row := range rows {
				fmt.Fprint(cmd.OutOrStdout(), row.explain())
			}
			return nil
		},
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringP("config", "c", "", "a config `FILE`, for its USIM, its sessions and network.access_categories")
	f.String("sib1", "", "the SIB1, as `HEX`, or a file with hex or with a cell's YAML (default the config's first cell)")
	f.String("plmn", "", "the `NETWORK` that the UE has selected (default its own if the cell lists it, or else the first)")
	f.StringSlice("granted", nil, "what that network has granted: a `LIST` of mps, mcs and disaster")
	f.String("dnn", "", "the data network `NAME` of a data attempt (default each session of the config)")
	f.Bool("json", false, "print a JSON line for each attempt")
	return cmd
}

func chooseAttempts(args []string) ([]attemptKind, error) {
	if len(args) == 0 {
		return attemptKinds, nil
	}
	name := strings.ToLower(strings.ReplaceAll(args[0], "-", "_"))
	if i := slices.Index(attemptNames(), name); i >= 0 {
		return attemptKinds[i : i+1], nil
	}
	return nil, fmt.Errorf("there is no kind of attempt %q; the kinds are %s", args[0], strings.Join(attemptNames(), ", "))
}

// forecast is the answer for one attempt.
type forecast struct {
	Attempt    string          `json:"attempt"`
	DNN        ident.DNN       `json:"dnn,omitempty"`
	Network    ident.NetworkID `json:"-"`
	Identities []int           `json:"identities"`
	Category   uac.Category    `json:"category"`
	Rule       uac.Rule        `json:"rule,omitempty"`
	Cause      uac.Cause       `json:"cause"`
	Pass       int             `json:"pass_percent"`
	Reason     uac.Reason      `json:"reason"`
	List       uac.Source      `json:"list,omitempty"`
	MinWait    trace.Seconds   `json:"min_wait,omitempty"`
	MaxWait    trace.Seconds   `json:"max_wait,omitempty"`
}

// forecasts gives a row for a kind of attempt, or for data one for each session.
func (s situation) forecasts(k attemptKind) (rows []forecast) {
	if k.purposes != uac.ForData {
		return []forecast{s.forecast(k, nil)}
	}
	for _, session := range s.sessions {
		rows = append(rows, s.forecast(k, &session))
	}
	return rows
}

func (s situation) forecast(k attemptKind, session *config.Session) forecast {
	row, caller := forecast{Attempt: k.name, Network: s.network.Network}, uac.Caller{Identities: s.identities, Definitions: s.definitions}
	var target *uac.Session
	if session != nil {
		row.DNN, target = session.DNN, &uac.Session{DNN: session.DNN, Slice: session.Slice, App: session.App}
	}
	caller.DelayTolerant = s.subscription.DelayTolerant(s.network.Network, s.barring.AudienceFor(s.network.Index), session != nil && session.OverrideEAB)
	a := caller.Classify(k.purposes, target)
	if k.purposes == 0 {
		a = uac.Attempt{Identities: s.identities, Category: uac.RNAUpdate, Cause: uac.CauseRNAUpdate}
	}
	o := s.barring.Outlook(s.network.Index, a)
	row.Identities, row.Category, row.Rule, row.Cause = a.Identities.List(), a.Category, a.Rule, a.Cause
	row.Pass, row.Reason, row.List, row.MinWait, row.MaxWait = o.Pass, o.Reason, o.Source, trace.InSeconds(o.MinWait), trace.InSeconds(o.MaxWait)
	return row
}

func (f forecast) name() string {
	if f.DNN != "" {
		return fmt.Sprintf("%s (%s)", f.Attempt, f.DNN)
	}
	return f.Attempt
}

func (f forecast) verdict() string {
	switch f.Pass {
	case 100:
		return "allowed"
	case 0:
		return "barred"
	}
	return fmt.Sprintf("barred %d %% of the time", 100-f.Pass)
}

func (f forecast) wait() string {
	if f.Pass == 100 {
		return "-"
	}
	return fmt.Sprintf("%v to %v", f.MinWait, f.MaxWait)
}

func (f forecast) why() string {
	switch f.Reason {
	case uac.NeverBarred:
		return "an answer to paging is never barred"
	case uac.NoBarring:
		return "SIB1 has no barring set for the category"
	case uac.ExemptIdentity:
		return fmt.Sprintf("the %s list exempts one of the identities", f.List)
	case uac.NoDisasterFactor:
		return fmt.Sprintf("the %s list has no factor for identity 3", f.List)
	default:
		return fmt.Sprintf("the %s list lets %d %% through", f.List, f.Pass)
	}
}

func (f forecast) explain() string {
	rule := "RRC's own (TS 38.331 5.3.13.2)"
	if f.Rule != "" {
		rule = fmt.Sprintf("by rule %s of TS 24.501 table 4.5.2.2", f.Rule)
		if f.Network.SNPN {
			rule = strings.Replace(rule, "4.5.2.2", "4.5.2A.2", 1)
		}
	}
	text := fmt.Sprintf("%s in %v: %s\n  identities  %v\n  category    %v, %s\n  cause       %s\n  why         %s\n",
		f.name(), f.Network, f.verdict(), f.Identities, f.Category, rule, f.Cause, f.why())
	if f.Pass < 100 {
		text += fmt.Sprintf("  wait        %s (T390)\n", f.wait())
	}
	return text
}

func printForecasts(out io.Writer, s situation, rows []forecast) error {
	fmt.Fprintf(out, "network %v, access identities %v\n\n", s.network.Network, s.identities.List())
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ATTEMPT\tCATEGORY\tRULE\tCAUSE\tVERDICT\tWAIT\tWHY")
	for _, f := range rows {
		rule := string(f.Rule)
		if rule == "" {
			rule = "-"
		}
		fmt.Fprintf(table, "%s\t%d\t%s\t%s\t%s\t%s\t%s\n", f.name(), f.Category, rule, f.Cause, f.verdict(), f.wait(), f.why())
	}
	return table.Flush()
}

func printJSON(out io.Writer, rows []forecast) error {
	lines := json.NewEncoder(out)
	for _, row := range rows {
		if err := lines.Encode(row); err != nil {
			return err
		}
	}
	return nil
}
