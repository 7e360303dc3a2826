// Package importcmd is "spoor import".
package importcmd

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/spoor-apm/spoor/internal/base/networks"
	"github.com/spoor-apm/spoor/internal/store/keptstore"
)

const description = `Loads files of traces into a running Spoor, which keeps them however old they are. They raise no alarm and change no metric.

It reads OTLP (JSON, JSON lines, protobuf, and the file exporter's), Jaeger's JSON and Zipkin's, plain or in gzip or zstd.
"-" is the standard input. What is good in a bad file is kept, and the exit status is 1.

It signs in with the token in SPOOR_API_TOKEN, or else as "admin" with SPOOR_UI_PASSWORD.`

// Command builds the subcommand.
func Command() *cobra.Command {
	var address string
	command := &cobra.Command{
		Use:   "import FILE...",
		Short: "Load files of OTLP, Jaeger or Zipkin traces into a running Spoor",
		Long:  description,
		Args:  cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			base, err := parseAddress(cmp.Or(address, net.JoinHostPort(networks.Reachable(os.Getenv("SPOOR_HOST")), "8088")))
			if err != nil {
				return err
			}
			to := server{base: base, token: os.Getenv("SPOOR_API_TOKEN"), password: os.Getenv("SPOOR_UI_PASSWORD")}
			failed := 0
			for _, path := range paths {
				file, err := to.importFile(ctx, cmd, path)
				if _, isFatal := errors.AsType[fatalError](err); isFatal || ctx.Err() != nil {
					return cmp.Or(ctx.Err(), err)
				}
				if err != nil {
					cmd.PrintErrf("%s: %v\n", path, err)
				} else {
					to.report(cmd, path, file)
				}
				if err != nil || file.ProblemCount > 0 {
					failed++
				}
			}
			if failed > 0 {
				return fmt.Errorf("%d of %s could not be read whole", failed, english.Plural(len(paths), "file", ""))
			}
			return nil
		},
	}
	command.Flags().StringVar(&address, "url", "", "address of the web interface (port 8088 of SPOOR_HOST)")
	return command
}

func parseAddress(typed string) (*url.URL, error) {
	if !strings.Contains(typed, "://") {
		typed = "http://" + typed
	}
	base, err := url.Parse(typed)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, errors.New("--url: give the address of the web interface, such as http://127.0.0.1:8088")
	}
	return base, nil
}

func counted(n int, noun string) string {
	return humanize.Comma(int64(n)) + " " + english.PluralWord(n, noun, "")
}

func (s server) report(cmd *cobra.Command, path string, file keptstore.Import) {
	for _, problem := range file.Problems {
		cmd.PrintErrf("%s: %s\n", path, problem)
	}
	if unlisted := file.ProblemCount - len(file.Problems); unlisted > 0 {
		cmd.PrintErrf("%s: and %s\n", path, counted(unlisted, "more problem"))
	}
	if file.Traces == 0 {
		return
	}
	summary := counted(file.Traces, "trace") + ", " + counted(file.Spans, "span")
	if file.Lines > 0 {
		summary += ", " + counted(file.Lines, "log line")
	}
	if summary += " (" + file.Format + ")"; file.Skipped > 0 {
		summary += "; left out " + humanize.Comma(int64(file.Skipped)) + " metrics or lines of no trace"
	}
	page := s.base.JoinPath("kept")
	page.User, page.RawQuery = nil, "import="+file.ID
	_, _ = fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n  %s\n", path, summary, page)
}
