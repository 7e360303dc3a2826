package alarmprocessor

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/examples"
	"github.com/spoor-apm/spoor/internal/alarm/runner"
	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/base/textfile"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/explain"
)

// RulesConfig says where the alarm rules come from and how they are run.
type RulesConfig struct {
	// Enabled can be turned off to keep a collector from ever leading the checks.
	Enabled bool `mapstructure:"enabled"`
	// Settings is the path or the URL of an alarm-settings.yml, or "builtin". Empty follows the store, and else the built-in rules.
	Settings configopaque.String `mapstructure:"settings"`
	// Headers go with each request for a URL.
	Headers configopaque.MapList `mapstructure:"headers"`
	// PollInterval is how often the settings are read again.
	PollInterval time.Duration `mapstructure:"poll_interval"`
	// Delay is how long after its end a minute is checked.
	Delay time.Duration `mapstructure:"delay"`
	// PublicURL is where people reach the UI. With it, notifications link to the alarm and its traces.
	PublicURL string `mapstructure:"public_url"`

	_ struct{}
}

func defaultRulesConfig() RulesConfig {
	return RulesConfig{Enabled: true, PollInterval: 3 * time.Second, Delay: 10 * time.Second}
}

// Validate checks the configuration.
func (c *RulesConfig) Validate() error {
	switch location := string(c.Settings); {
	case strings.Contains(location, "://") && !isWebURL(location):
		return errors.New("settings: must be a path, or an http:// or https:// URL")
	case c.PollInterval < 100*time.Millisecond:
		return errors.New("poll_interval: must be at least 100ms")
	case c.Delay < 0 || c.Delay > time.Hour:
		return errors.New("delay: must be from 0s to 1h")
	case c.PublicURL != "" && (!isWebURL(c.PublicURL) || strings.ContainsAny(c.PublicURL, "?# ")):
		return errors.New("public_url: must be an http:// or https:// URL without a query")
	}
	return nil
}

func isWebURL(text string) bool {
	parsed, err := url.Parse(text)
	return err == nil && runner.IsURL(text) && parsed.Host != ""
}

func (p *alarmProcessor) startRules(ctx context.Context, feed *dynamic.Feed) (err error) {
	c := p.config.Rules
	if !c.Enabled {
		return nil
	}
	settings := runner.Settings{
		Location: string(c.Settings), Feed: feed, Headers: map[string]string{}, PollInterval: c.PollInterval, Delay: c.Delay,
		PublicURL: strings.TrimRight(c.PublicURL, "/"), Catalog: p.catalog, Reader: completeMinutes{p},
		Clock: p.clock, Logger: p.settings.Logger,
		Counters: runner.Counters{
			CheckedMinutes: p.telemetry.AlarmCheckedMinutes, Events: p.telemetry.AlarmEvents, DeliveryAttempts: p.telemetry.AlarmDeliveryAttempts,
		},
	}
	if p.config.OAL != "" {
		if settings.Script, err = textfile.Read(p.config.OAL); err != nil {
			return fmt.Errorf("oal: %w", err)
		}
	}
	for _, header := range c.Headers {
		settings.Headers[header.Name] = string(header.Value)
	}
	if p.db != nil {
		settings.Store, settings.Catalog = p.db.Alarms, signals.Catalog{Derived: p.catalog}
		settings.Examples = func(ctx context.Context, a alarm.Alarm) ([]alarm.Example, error) {
			return examples.Find(ctx, p.db.Spans, a)
		}
		settings.Explain = func(ctx context.Context, service model.ServiceID, from, to time.Time) ([]explain.Cause, error) {
			found, err := p.db.Explainer.Explain(ctx, explain.Query{From: from, To: to, Service: service})
			return found.Causes, err
		}
	}
	if p.rules, err = runner.Start(ctx, settings); err != nil {
		return fmt.Errorf("alarm settings: %w", err)
	}
	return observeFaults(p.telemetry, p.rules)
}

func (p *alarmProcessor) stopRules(ctx context.Context) {
	if p.rules != nil {
		p.rules.Stop(ctx)
	}
}

func (p *alarmProcessor) noteStored(oldest time.Time) {
	if p.rules != nil {
		p.rules.DataStored(oldest)
	}
}

// completeMinutes postpones checks while this collector holds counts that it cannot write,
// since the stored minutes would make busy services look silent.
type completeMinutes struct{ p *alarmProcessor }

func (w completeMinutes) Minutes(ctx context.Context, name string, from, to time.Time, limit int) ([]metrics.Series, error) {
	if w.p.lagging.Load() {
		return nil, errors.New("some metrics are still waiting to be written")
	}
	return w.p.reader.Minutes(ctx, name, from, to, limit)
}
