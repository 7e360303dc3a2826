// Package democmd is "spoor demo".
package democmd

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/spoor-apm/spoor/internal/base/networks"
	"github.com/spoor-apm/spoor/internal/cli/demo"
)

const description = `Sends an hour of history and then live traffic from an invented shop to a running Spoor, over OTLP,
SkyWalking's and UAV's protocols. One incident is still going on and trips the built-in alarm rules.

It sends to the default ports of SPOOR_HOST, with SPOOR_TOKEN, and makes a profiling task with SPOOR_UI_PASSWORD.
The data is stored, and its alarms are delivered, like any other: give it a Spoor of its own.`

// Command builds the subcommand.
func Command() *cobra.Command {
	var historyOnly bool
	command := &cobra.Command{
		Use:   "demo",
		Short: "Send an invented shop's traffic to a running Spoor",
		Long:  description,
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			return demo.Run(ctx, demo.Settings{
				Host:        networks.Reachable(os.Getenv("SPOOR_HOST")),
				Token:       os.Getenv("SPOOR_TOKEN"),
				Password:    os.Getenv("SPOOR_UI_PASSWORD"),
				HistoryOnly: historyOnly,
				Progress:    cmd.OutOrStdout(),
			})
		},
	}
	command.Flags().BoolVar(&historyOnly, "history-only", false, "send the hour of history and stop")
	return command
}
