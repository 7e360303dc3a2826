package postgresextension

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/store"
)

const (
	// A size budget is looked at more often than the periods.
	expiryInterval = time.Minute
	budgetInterval = 10 * time.Second
	expiryTimeout  = time.Minute
	settleTimeout  = 20 * time.Second
)

// repeat runs a job now and at each interval, and warns once of each way in which it fails.
func (p *postgres) repeat(ctx context.Context, interval, timeout time.Duration, warning string, job func(context.Context) error) {
	ticker := p.clock.NewTicker(interval)
	defer ticker.Stop()
	for lastProblem := ""; ; {
		limited, cancel := context.WithTimeout(ctx, timeout)
		err := job(limited)
		cancel()
		switch {
		case err == nil:
			lastProblem = ""
		case errors.Is(err, errNotDue):
		case ctx.Err() == nil && !store.IsUnreachable(err) && err.Error() != lastProblem:
			lastProblem = err.Error()
			p.logger.Warn(warning+"; it will be tried again", zap.Error(err))
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.Chan():
		}
	}
}

var errNotDue = errors.New("not due")

// followRetention is apart from expiry, so that a slow drop does not make this collector's requests lapse.
func (p *postgres) followRetention(ctx context.Context) {
	p.repeat(ctx, store.PolicyInterval, settleTimeout, "Updating the stored retention failed", func(ctx context.Context) error {
		err := p.db.SettleRetention(ctx)
		counts := map[string]int64{}
		for _, warning := range p.db.RetentionWarnings() {
			counts[warning.Subject]++
		}
		p.telemetry.PostgresPendingRetentionChanges.Record(ctx, counts[store.RetentionChange])
		p.telemetry.PostgresRetentionConflicts.Record(ctx, counts[store.RetentionConflict])
		return err
	})
}

// expireData runs whether the database is healthy or not: a full disk fails the check, and dropping partitions is what frees it.
func (p *postgres) expireData(ctx context.Context) {
	var expired time.Time
	var expiredBy store.Retention
	p.repeat(ctx, store.PolicyInterval, expiryTimeout, "Expiring old data failed", func(ctx context.Context) error {
		retention, interval := p.db.Retention(), expiryInterval
		if retention.MaxBytes > 0 {
			interval = budgetInterval
		}
		if retention == expiredBy && p.clock.Since(expired) < interval {
			return errNotDue
		}
		expired, expiredBy = p.clock.Now(), retention
		return errors.Join(p.db.Expire(ctx), p.measure(ctx))
	})
}

func (p *postgres) measure(ctx context.Context) error {
	damage, err := p.db.Damage(ctx)
	if err != nil {
		return err
	}
	var rows int64
	for _, table := range damage {
		rows += table.Rows
	}
	p.telemetry.PostgresDamagedRows.Record(ctx, rows)
	usage, err := p.db.Usage(ctx)
	if err == nil {
		p.telemetry.PostgresSize.Record(ctx, usage.TotalBytes)
	}
	return err
}
