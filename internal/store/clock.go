package store

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
)

const (
	// clockTolerance is how far a collector may be ahead of the server before that counts.
	clockTolerance = 2 * time.Minute
	// longestStep is how far the server's clock may move between two looks at it, and be believed at once.
	longestStep = day
	// trustedRefresh spares the stored time most of its writes.
	trustedRefresh = time.Minute
)

// serverClock is what expiry believes of the server's clock. A private server shares the collector's, so that alone is no safeguard.
// A leap cannot be told from a long stop or an old copy of the data, and each of them waits as a shortening does.
type serverClock struct {
	trusted time.Time
	// due is when a leap is believed. It is nil unless there is one.
	due *time.Time
	// readAt is of the system's clock, for the monotonic reading that no jump affects.
	readAt time.Time
}

// advance moves on to the server's time.
func (c *serverClock) advance(now time.Time) {
	switch {
	case now.Sub(c.trusted) <= longestStep:
		c.trusted, c.due = now, nil
	case c.due == nil || now.Before(c.due.Add(-shorteningWait)) || now.After(c.due.Add(longestStep)):
		c.due = new(now.Add(shorteningWait))
	case !now.Before(*c.due):
		c.trusted, c.due = now, nil
	}
}

// lead is how far the system's clock is ahead of the time that is believed.
func (c *serverClock) lead() time.Duration {
	if c == nil {
		return 0
	}
	now := time.Now()
	if lead := now.Sub(c.trusted) - now.Sub(c.readAt); lead > clockTolerance {
		return lead
	}
	return 0
}

// ExpiryTime is the present for whatever deletes by age. It is Clock's, unless that has run ahead of the server's or both have leapt.
func (db *DB) ExpiryTime() time.Time { return db.Clock.Now().Add(-db.serverClock.Load().lead()) }

// readClock also queues, for a caller that may write, what is to be stored.
func readClock(ctx context.Context, on Querier, update *pgx.Batch) (*serverClock, error) {
	var c serverClock
	var now time.Time
	rows, _ := on.Query(ctx, `SELECT clock_timestamp(), coalesce(max(trusted), clock_timestamp()), max(due), count(*) FROM spoor_data.expiry_clock`)
	var stored int
	if _, err := pgx.ForEachRow(rows, []any{&now, &c.trusted, &c.due, &stored}, func() error { return nil }); err != nil {
		return nil, err
	}
	was := c
	c.readAt = time.Now()
	c.advance(now)
	if stored == 0 || c.due != was.due || c.trusted.Sub(was.trusted).Abs() > trustedRefresh {
		update.Queue(`DELETE FROM spoor_data.expiry_clock`)
		update.Queue(`INSERT INTO spoor_data.expiry_clock VALUES ($1, $2)`, c.trusted, c.due)
	}
	return &c, nil
}

// warnOfClock is for Expire, which knows whether a leap would cost any data.
func (db *DB) warnOfClock(leapWouldDrop bool) {
	const layout = "2006-01-02 15:04 UTC"
	var warning *intake.Warning
	switch c := db.serverClock.Load(); {
	case c.lead() == 0:
	case c.due == nil:
		warning = &intake.Warning{Subject: RetentionConflict, Message: fmt.Sprintf(
			"This collector's clock is %s ahead of the database's, by which data expires. Correct the one that is wrong.", SpansKept.Show(int64(c.lead().Round(time.Minute))))}
	case leapWouldDrop:
		warning = &intake.Warning{Subject: RetentionChange, Message: fmt.Sprintf(
			`At %s the data that is past its retention is dropped. That waits because the database was last in use at %s. `+
				`If its clock is wrong, correct it; to keep the data longer, use "spoor retention".`, c.due.UTC().Format(layout), c.trusted.UTC().Format(layout))}
	}
	if previous := db.clockWarning.Swap(warning); warning != nil && (previous == nil || previous.Subject != warning.Subject) {
		db.Logger.Warn(warning.Message)
	}
}

// RetentionWarnings are the policy's, and that of a clock.
func (db *DB) RetentionWarnings() []intake.Warning {
	warnings := db.Policy().Warnings()
	if warning := db.clockWarning.Load(); warning != nil {
		warnings = append(warnings, *warning)
	}
	return warnings
}
