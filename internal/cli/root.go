// Package cli is the spoor command: a collector's usual flags and subcommands, a built-in
// configuration, and Spoor's own subcommands.
package cli

import (
	"errors"
	"io"

	"github.com/spf13/cobra"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/featuregate"
	"go.opentelemetry.io/collector/otelcol"
	"go.opentelemetry.io/collector/service/pipelines"

	"github.com/spoor-apm/spoor/config"
	"github.com/spoor-apm/spoor/internal/cli/alarmcmd"
	"github.com/spoor-apm/spoor/internal/cli/democmd"
	"github.com/spoor-apm/spoor/internal/cli/importcmd"
	"github.com/spoor-apm/spoor/internal/cli/ivccmd"
	"github.com/spoor-apm/spoor/internal/cli/uavcmd"
)

const description = `Spoor is a tracing backend on PostgreSQL for OpenTelemetry, SkyWalking and UAVStack agents.

Without --config it runs the built-in configuration, which "spoor config" prints and these variables adjust:

  SPOOR_HOST            address of every port (127.0.0.1)
  SPOOR_DATA_DIR        folder for the private PostgreSQL and the spool (a per-user folder)
  SPOOR_DATABASE_URL    a PostgreSQL of yours, in place of the private one
  SPOOR_RETENTION       how long spans and logs are kept (as stored; at first 7d)
  SPOOR_MAX_SIZE        size past which the oldest data goes early, such as 50GiB
  SPOOR_TOKEN           what agents must present
  SPOOR_UI_PASSWORD     password of the user "admin"
  SPOOR_OIDC_ISSUER     an OpenID Connect provider, for single sign-on; Spoor then names what else it needs
  SPOOR_UAV_DIR         folder with the ivc, ivcdat and applog of UAVStack's probes
  SPOOR_UAV_MQ_PORT     port at which UAVStack's monitor agents find RocketMQ, such as 9876
  SPOOR_UAV_NETWORKS    where its probes and agents run, such as 10.0.0.0/8
  SPOOR_ALARM_SETTINGS  SkyWalking alarm-settings.yml, in place of the built-in rules`

// NewCommand builds the root command.
func NewCommand(version string, factories func() (otelcol.Factories, error), providers []confmap.ProviderFactory) *cobra.Command {
	// Before the subcommands are made, since their flags' defaults are variables.
	badVariables := cleanEnvironment()
	settings := otelcol.CollectorSettings{
		BuildInfo: component.BuildInfo{Command: "spoor", Description: "A tracing backend on PostgreSQL", Version: version},
		Factories: factories,
		ConfigProviderSettings: otelcol.ConfigProviderSettings{ResolverSettings: confmap.ResolverSettings{
			ProviderFactories: providers,
			DefaultScheme:     "env",
		}},
	}
	// A query-only collector has extensions and nothing else. The gate's only failure is to be unknown.
	_ = featuregate.GlobalRegistry().Set(pipelines.AllowNoPipelines.ID(), true)
	builtin := settings
	builtin.ConfigProviderSettings.ResolverSettings.ProviderFactories = withSpoorProviders(providers, map[string]string{})
	root := otelcol.NewCommand(builtin)
	root.Long = description
	root.CompletionOptions.HiddenDefaultCmd = true
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error { return errors.Join(badVariables, useBuiltinByDefault(cmd)) }
	uris := recordConfigFlags(root)
	root.RunE = func(cmd *cobra.Command, _ []string) error { return run(cmd, settings, uris()) }
	validate, _, _ := root.Find([]string{"validate"})
	urisToValidate := recordConfigFlags(validate)
	validate.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := readConfiguration(cmd.Context(), settings, urisToValidate())
		if err != nil {
			return err
		}
		for _, warning := range c.oapWarnings() {
			cmd.PrintErrln("Warning:", warning)
		}
		if err = c.validate(cmd.Context()); err != nil {
			return explain(err)
		}
		return c.checkAlarmFiles(cmd.Context())
	}
	root.AddCommand(
		configCommand(),
		psqlCommand(),
		ivccmd.Command(),
		uavcmd.Command(),
		backupCommand(),
		restoreCommand(),
		retentionCommand(),
		democmd.Command(),
		importcmd.Command(),
		alarmcmd.Command(),
	)
	return root
}

func configCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "config",
		Short: "Print the built-in configuration, to start one of your own from",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(cmd.OutOrStdout(), config.Default)
			return err
		},
	}
}
