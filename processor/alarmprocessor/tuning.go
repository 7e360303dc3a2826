package alarmprocessor

import (
	"context"
	"fmt"

	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/base/textfile"
	"github.com/spoor-apm/spoor/internal/ingest/sampling"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
)

// tunable is a setting that the configuration gives, and a configuration server may override.
type tunable struct {
	// name is its key in the configuration, and key that on a server.
	name, key string
	// path names a file with the setting. Otherwise text is the setting itself.
	path, text string
	parse      func(text string) (change func(*derive.Tuning), err error)
}

func parser[T any](parse func(string) (T, error), set func(*derive.Tuning, T)) func(string) (func(*derive.Tuning), error) {
	return func(text string) (func(*derive.Tuning), error) {
		value, err := parse(text)
		return func(tuning *derive.Tuning) { set(tuning, value) }, err
	}
}

// loadTunables reads the files, and gives what the configuration itself says.
func (c *Config) loadTunables() (tunables []tunable, own derive.Tuning, err error) {
	tunables = []tunable{
		{name: "apdex_thresholds", key: dynamic.ApdexThresholds, path: c.ApdexThresholds,
			parse: parser(derive.ParseThresholds, func(t *derive.Tuning, v derive.Thresholds) { t.Apdex = v })},
		{name: "sampling_policy", key: dynamic.SamplingPolicy, path: c.SamplingPolicy,
			parse: parser(sampling.Parse, func(t *derive.Tuning, v *sampling.Policy) { t.Sampling = v })},
		{name: "slow_database", key: dynamic.SlowDatabase, text: c.SlowDatabase,
			parse: parser(derive.ParseSlowThresholds, func(t *derive.Tuning, v derive.SlowThresholds) { t.SlowDatabase = v })},
		{name: "slow_cache_read", key: dynamic.SlowCacheRead, text: c.SlowCacheRead,
			parse: parser(derive.ParseSlowThresholds, func(t *derive.Tuning, v derive.SlowThresholds) { t.SlowCacheRead = v })},
		{name: "slow_cache_write", key: dynamic.SlowCacheWrite, text: c.SlowCacheWrite,
			parse: parser(derive.ParseSlowThresholds, func(t *derive.Tuning, v derive.SlowThresholds) { t.SlowCacheWrite = v })},
	}
	for i := range tunables {
		setting, where := &tunables[i], tunables[i].name
		if setting.path != "" {
			if setting.text, err = textfile.Read(setting.path); err != nil {
				return nil, own, fmt.Errorf("%s: %w", where, err)
			}
			where += ": " + setting.path
		}
		change, err := setting.parse(setting.text)
		if err != nil {
			return nil, own, fmt.Errorf("%s: %w", where, err)
		}
		change(&own)
	}
	return tunables, own, nil
}

func (p *alarmProcessor) followTunables(ctx context.Context, feed *dynamic.Feed) {
	if p.tuning.Sampling != nil {
		p.logSampling(p.tuning.Sampling, p.config.SamplingPolicy)
	}
	for _, setting := range p.tunables {
		feed.Follow(ctx, setting.key, func(text string) error {
			source := feed.Name
			if text == "" {
				text, source = setting.text, setting.path
			}
			change, err := setting.parse(text)
			if err != nil {
				return err
			}
			p.analyzer.Tune(change)
			if setting.key == dynamic.SamplingPolicy {
				var changed derive.Tuning
				change(&changed)
				p.logSampling(changed.Sampling, source)
			}
			return nil
		})
	}
}

func (p *alarmProcessor) logSampling(policy *sampling.Policy, source string) {
	if policy == nil {
		p.settings.Logger.Info("No sampling policy is in force any more")
		return
	}
	p.settings.Logger.Info("A sampling policy is in force: "+policy.String(), zap.String("source", source))
}
