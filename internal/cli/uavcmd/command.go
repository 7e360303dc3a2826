// Package uavcmd is "spoor uav": it has a running Spoor show and set the switches of UAVStack's probes.
package uavcmd

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoor-apm/spoor/internal/base/networks"
	"github.com/spoor-apm/spoor/internal/ingest/uav/control"
)

const description = `A new UAV probe writes nothing until light tracing is switched on.

These commands ask the Spoor at SPOOR_HOST, with SPOOR_UI_PASSWORD or SPOOR_API_TOKEN.
It calls only the networks in its SPOOR_UAV_NETWORKS.
ADDRESS is the application's own, such as 10.0.0.5:8080/shop. The switches are light, heavy and log-ids.`

const examples = `  spoor uav on 10.0.0.5:8080/shop --agent    light tracing, shipped by the monitor agent on that host
  spoor uav on 10.0.0.5:8080 heavy log-ids
  spoor uav off 10.0.0.5:8080 heavy`

// request is the body of a POST. Without Agent, the probe is reached as it was before.
type request struct {
	Address     string  `json:"address"`
	Application string  `json:"application"`
	Agent       *string `json:"agent,omitempty"`
	control.Change
}

// Command builds "spoor uav".
func Command() *cobra.Command {
	root := &cobra.Command{
		Use: "uav", Short: "Show and set the tracing switches of UAVStack's probes", Long: description, Example: examples, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	var spoor server
	root.PersistentFlags().StringVar(&spoor.url, "url", "http://"+net.JoinHostPort(networks.Reachable(os.Getenv("SPOOR_HOST")), "8088"), "Spoor's web interface")
	root.AddCommand(
		&cobra.Command{Use: "list", Short: "List the probes that were added or switched", Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
			return spoor.showList(cmd, http.MethodGet, nil)
		}},
		probeCommand("show ADDRESS", "Show a probe's switches", false, func(cmd *cobra.Command, r request, _ []string) error {
			return spoor.showState(cmd, http.MethodGet, "/state?"+r.query().Encode(), nil)
		}),
		probeCommand("add ADDRESS", "Put a probe on the list, and leave its switches as they are", false, func(cmd *cobra.Command, r request, _ []string) error {
			return spoor.showState(cmd, http.MethodPost, "", r)
		}),
		probeCommand("forget ADDRESS", "Take a probe off the list, and leave its switches as they are", false, func(cmd *cobra.Command, r request, _ []string) error {
			return spoor.showList(cmd, http.MethodDelete, r.query())
		}),
		probeCommand("on ADDRESS [SWITCH...]", "Turn on light tracing, and any other switches named", true, spoor.turn(true, "light")),
		probeCommand("off ADDRESS [SWITCH...]", "Turn off the switches named, or else all three", true, spoor.turn(false, "light", "heavy", "log-ids")),
	)
	return root
}

type action func(cmd *cobra.Command, r request, switches []string) error

func probeCommand(use, short string, takesSwitches bool, act action) *cobra.Command {
	command := &cobra.Command{Use: use, Short: short, Args: cobra.MinimumNArgs(1), SilenceUsage: true}
	flags := command.Flags()
	application := flags.String("application", "", "the application's id, where that is not the path in ADDRESS")
	agent := flags.String("agent", "", "have the monitor agent ship the files; --agent=PORT or --agent=HOST:PORT if it is elsewhere")
	flags.Lookup("agent").NoOptDefVal = control.AgentPort
	direct := flags.Bool("direct", false, "leave out a monitor agent that was named before")
	command.MarkFlagsMutuallyExclusive("agent", "direct")
	command.RunE = func(cmd *cobra.Command, args []string) error {
		r := request{Address: args[0], Application: *application}
		if *agent != "" || *direct {
			r.Agent = agent
		}
		if *agent == control.AgentPort && slices.ContainsFunc(args[1:], func(arg string) bool { return strings.ContainsAny(arg, "0123456789") }) {
			return errors.New("an agent's address follows an equals sign, as in --agent=10.0.0.5:10101")
		}
		if !takesSwitches && len(args) > 1 {
			return fmt.Errorf("%q is one word too many for \"spoor uav %s\"", args[1], use)
		}
		return act(cmd, r, args[1:])
	}
	return command
}

func (r request) query() url.Values {
	query := url.Values{"address": {r.Address}, "application": {r.Application}}
	if r.Agent != nil {
		query.Set("agent", *r.Agent)
	}
	return query
}

func (s *server) turn(on bool, usual ...string) action {
	return func(cmd *cobra.Command, r request, names []string) error {
		if len(names) == 0 {
			names = usual
		}
		for _, name := range names {
			switch name {
			case "light":
				r.Light = &on
			case "heavy":
				r.Heavy = &on
			case "log-ids":
				r.LogIDs = &on
			default:
				return fmt.Errorf("%q is not a switch: they are light, heavy and log-ids", name)
			}
		}
		return s.showState(cmd, http.MethodPost, "", r)
	}
}
