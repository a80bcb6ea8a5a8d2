package main

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/gsmtap"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/trace"
)

// defaultSubscribers is how many IMSIs a network with no list of subscribers serves.
const defaultSubscribers = 10_000

func netCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "net",
		Short:   "Run the built-in network as a process of its own",
		Long:    "Run the built-in network on UDP until it is interrupted. UEs reach it with --radio udp://HOST[:PORT].",
		Example: "  ueemu net\n  ueemu net -c examples/network.yaml --listen 0.0.0.0 --tun core0",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			f := flags{cmd}
			settings, err := networkSettings(f)
			if err != nil {
				return err
			}
			given, _ := cmd.Flags().GetString("listen")
			address, err := listenAddress(given)
			if err != nil {
				return err
			}
			var um *gsmtap.Options
			if url := f.given("gsmtap"); url != nil {
				options, err := gsmtap.ParseURL(*url)
				if err != nil {
					return err
				}
				um = &options
			}
			return failed(serveNetwork(settings, address, um, f.seed(), cmd.OutOrStdout()))
		},
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringP("config", "c", "", "a config `FILE`, of which the network section counts")
	f.String("listen", "", fmt.Sprintf("the UDP `HOST[:PORT]` to serve on (default 127.0.0.1:%d)", air.DefaultPort))
	f.String("gsmtap", "", "serve the GSM cells, or a default one, on the virtual Um at `URL`, such as gsmtap:// (default off)")
	f.String("tun", "", "hand the UEs' packets to the host through a TUN device of this `NAME` (default off)")
	f.String("ims", "", "run the built-in IMS, `on|off`; off leaves SIP to the host, through --tun (default on)")
	f.String("count", "", fmt.Sprintf("serve `N` IMSIs that count up (default %d)", defaultSubscribers))
	f.String("subscribers", "", "serve the rows of a CSV `FILE` with the columns imsi, k and opc")
	f.Uint64("seed", 0, "draw every random number from `N`, keys too; for tests only")
	return cmd
}

func networkSettings(f flags) (config.Network, error) {
	file, err := f.configFile()
	if err != nil {
		return config.Network{}, err
	}
	if err := file.Apply(config.Overrides{NetworkTUN: f.given("tun"), NetworkIMS: f.given("ims"), Fleet: f.fleetOverrides()}); err != nil {
		return config.Network{}, err
	}
	if f.given("gsmtap") != nil && len(file.Network.GSM.Cells) == 0 {
		file.Network.GSM.Cells = []config.GSMCell{{}}
	}
	if file.Fleet.Count > 0 || file.Fleet.Subscribers != "" {
		file.Fleet.Devices = config.NoDevices
		roster, err := file.Roster()
		if err != nil {
			return config.Network{}, err
		}
		return roster.Network(), nil
	}
	settings := file.Network.For(file.UE)
	if len(file.Network.Subscribers) == 0 && file.UE.USIM.IMSI == "" && len(file.UE.SNPNs) == 0 {
		// As many as the address pools have room for.
		for s := &settings.Subscribers[0]; s.Count == 0 || s.Count > 1 && settings.Validate() != nil; {
			s.Count = cmp.Or(s.Count/2, defaultSubscribers)
		}
	}
	return settings, nil
}

// listenAddress reads HOST[:PORT], with or without udp://. No host means loopback.
func listenAddress(given string) (string, error) {
	address := strings.TrimPrefix(given, "udp://")
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = strings.Trim(address, "[]"), strconv.Itoa(air.DefaultPort)
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil || strings.ContainsAny(host, "/ ") {
		return "", fmt.Errorf("%q is not an address to listen on; write it as in 0.0.0.0 or 127.0.0.1:%d", given, air.DefaultPort)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), nil
}

func serveNetwork(settings config.Network, address string, um *gsmtap.Options, seed *uint64, out io.Writer) error {
	ctx, stop := untilSignal()
	defer stop()
	network, err := sim.New(settings, sim.Options{Seed: seed})
	if err != nil {
		return err
	}
	defer network.Close()
	log := trace.NewLog(out, trace.Info)
	network.LogTo(func(line string) { log.Record(trace.Record{Time: time.Now(), Event: trace.Notice{Text: line}}) })
	if settings.TUN != "" {
		gateway, err := network.OpenGateway(settings.TUN)
		if err != nil {
			return err
		}
		defer gateway.Close()
	}
	if address, err = network.Listen(address); err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	for _, c := range settings.Cells {
		fmt.Fprintf(out, "cell %d: %v, TAC %d, %d dBm\n", c.PCI, c.Networks, c.TAC, c.RSRP)
	}
	if um != nil {
		leave, err := network.ServeGSM(*um)
		if err != nil {
			return err
		}
		defer leave()
		for _, c := range settings.GSM.Cells {
			fmt.Fprintf(out, "GSM cell %d: %v, LAC %d, ARFCN %d, %d dBm, on gsmtap://%v\n", c.CI, c.PLMN, c.LAC, c.ARFCN, c.Level, um.Downlink)
		}
	}
	fmt.Fprintf(out, "listening on udp://%s\n", address)
	<-ctx.Done()
	return nil
}
