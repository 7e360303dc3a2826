// Package alarmcmd is "spoor alarm", which works on files and needs no server.
package alarmcmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/cases"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/base/textfile"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

// Command builds "spoor alarm".
func Command() *cobra.Command {
	root := &cobra.Command{Use: "alarm", Short: "Check and test alarm settings"}
	script := root.PersistentFlags().String("oal", os.Getenv("SPOOR_OAL"), "OAL script with metrics of your own")
	add := func(use, short string, run func(out *strings.Builder, path string, catalog metrics.Catalog) error) {
		root.AddCommand(&cobra.Command{
			Use: use, Short: short, Args: cobra.ExactArgs(1), SilenceUsage: true,
			RunE: func(cmd *cobra.Command, args []string) error {
				catalog, warnings, err := oal.LoadFile(*script)
				if err != nil {
					return err
				}
				var out strings.Builder
				for _, warning := range warnings {
					fmt.Fprintf(&out, "warning: %s: %s\n", *script, warning)
				}
				err = run(&out, args[0], catalog)
				_, unwritten := io.WriteString(cmd.OutOrStdout(), out.String())
				return errors.Join(err, unwritten)
			},
		})
	}
	add("check FILE", "Explain an alarm-settings.yml, and list its mistakes", check)
	add("test CASES.json", "Run rules against written-down series on a simulated clock", test)
	return root
}

func check(out *strings.Builder, path string, catalog metrics.Catalog) error {
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	loaded, err := settings.Parse(text, signals.Catalog{Derived: catalog})
	if invalid, ok := errors.AsType[*settings.Invalid](err); ok {
		list(out, "warning", invalid.Warnings)
		list(out, "error", invalid.Errors)
		return fmt.Errorf("%s does not load: %s", path, count(len(invalid.Errors), "error"))
	}
	for _, rule := range loaded.Rules {
		explain(out, rule)
	}
	for _, hook := range loaded.Hooks {
		told := ""
		if hook.Incidents {
			told = ", told of incidents"
		}
		fmt.Fprintf(out, "hook %s: %s%s\n", hook.Name, count(len(hook.Targets), "destination"), told)
	}
	list(out, "warning", loaded.Warnings)
	fmt.Fprintf(out, "%s, %s, %s\n", count(len(loaded.Rules), "rule"), count(len(loaded.Hooks), "hook"), count(len(loaded.Warnings), "warning"))
	return nil
}

func list(out *strings.Builder, kind string, problems []settings.Problem) {
	for _, problem := range problems {
		fmt.Fprintf(out, "%s: %s\n", kind, problem)
	}
}

func explain(out *strings.Builder, rule *settings.Rule) {
	line := func(label, format string, args ...any) {
		fmt.Fprintf(out, "  %-10s%s\n", label, fmt.Sprintf(format, args...))
	}
	fmt.Fprintln(out, rule.Name)
	if rule.Formula != nil {
		line("fires", "when %s, of the rules that fire for one entity in one check", rule.Condition)
	} else {
		window := ", over the last " + count(rule.Period, "minute")
		if rule.Expression.WatchesAbsence && rule.Period == 1 {
			window = "" // absent has its own
		}
		line("fires", "when %s%s", rule.Condition, window)
		if !rule.Expression.Disabled {
			scope := strings.ToLower(strings.ReplaceAll(alarm.ScopeName(rule.Expression.Scope), "_", " "))
			if rule.Expression.AnyScope {
				scope = "source of such events"
			}
			line("for", "each %s%s", scope, rule.Filters())
		}
		line("repeats", "every %s while that holds", count(rule.Silence+1, "minute"))
	}
	line("says", "%s", rule.Wording)
	for _, tag := range rule.Tags {
		line("tag", "%s=%s", tag.Key, tag.Value)
	}
	if rule.OnlyCondition {
		line("goes to", "composite rules only")
	} else {
		line("goes to", "%s", cmp.Or(strings.Join(rule.Hooks, ", "), "no hook"))
	}
	fmt.Fprintln(out)
}

func test(out *strings.Builder, path string, catalog metrics.Catalog) error {
	all, err := cases.Load(path)
	if err != nil {
		return err
	}
	failed := 0
	for _, c := range all {
		if mismatches := c.Run(catalog); len(mismatches) > 0 {
			failed++
			fmt.Fprintf(out, "FAIL %s\n     %s\n", c.ID, strings.Join(mismatches, "\n     "))
		} else {
			fmt.Fprintf(out, "ok   %s\n", c.ID)
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %s failed", failed, count(len(all), "case"))
	}
	fmt.Fprintf(out, "%s passed\n", count(len(all), "case"))
	return nil
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
