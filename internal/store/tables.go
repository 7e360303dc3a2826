package store

import (
	"time"

	"github.com/spoor-apm/spoor/internal/model"
)

// Table is a table in schema spoor_data that is partitioned by its timestamptz column "at".
// Its migration ends its CREATE TABLE with partitionClause, to the letter.
type Table struct {
	Name string
	// Inbox, if set, is a plain table in which rows wait to enter this one.
	Inbox string
	// Width is the span of one partition. It is part of the stored format.
	Width  time.Duration
	keptBy Setting
	// distributeBy is the column by which Citus spreads the table. Without one it stays on the coordinator.
	distributeBy string
	// keepRank orders tables for the size budget, which empties the lowest first.
	keepRank int
}

const partitionClause = "PARTITION BY RANGE (at)"

const day = 24 * time.Hour

// The partitioned tables.
var (
	SpanBlocks = Table{Name: "span_blocks", Inbox: "span_inbox", Width: 6 * time.Hour, keptBy: SpansKept, distributeBy: "id"}
	LogBlocks  = Table{Name: "log_blocks", Inbox: "log_inbox", Width: 6 * time.Hour, keptBy: SpansKept}
	// LogRows has the lines of the first format.
	LogRows       = Table{Name: "logs", Width: 6 * time.Hour, keptBy: SpansKept}
	Payloads      = Table{Name: "payloads", Width: day, keptBy: SpansKept}
	MeterPoints   = Table{Name: "meter_points", Width: day, keptBy: SpansKept}
	MeterChunks   = Table{Name: "meter_chunks", Inbox: "meter_inbox", Width: day, keptBy: SpansKept}
	MinuteMetrics = Table{Name: "minute_metrics", Width: day, keptBy: MinutesKept, keepRank: 1}
	HourMetrics   = Table{Name: "hour_metrics", Width: 14 * day, keptBy: HoursKept, keepRank: 2}

	ProfileTasks     = Table{Name: "profile_tasks", Width: 6 * time.Hour, keptBy: SpansKept}
	ProfileRuns      = Table{Name: "profile_runs", Width: 6 * time.Hour, keptBy: SpansKept}
	ProfileStacks    = Table{Name: "profile_stacks", Width: 6 * time.Hour, keptBy: SpansKept}
	ProfileSnapshots = Table{Name: "profile_snapshots", Width: 6 * time.Hour, keptBy: SpansKept}
	ProfileFiles     = Table{Name: "profile_files", Width: 6 * time.Hour, keptBy: SpansKept}
)

var tables = []Table{
	SpanBlocks, LogBlocks, LogRows, Payloads, MeterPoints, MeterChunks, MinuteMetrics, HourMetrics,
	ProfileTasks, ProfileRuns, ProfileSnapshots, ProfileStacks, ProfileFiles,
}

// PartitionStart is the start of the partition that holds t.
func (t Table) PartitionStart(at time.Time) time.Time {
	width := int64(t.Width / time.Second)
	return time.Unix(at.Unix()/width*width, 0).UTC()
}

// Window is the range of times that a table accepts at this moment.
func (db *DB) Window(table Table) (oldest, newest time.Time) {
	oldest = db.ExpiryTime().Add(-time.Duration(db.inForce(table.keptBy)))
	if epoch := time.Unix(0, 0); oldest.Before(epoch) {
		oldest = epoch
	}
	return oldest, db.Clock.Now().Add(model.MaxAhead)
}

// Clamp cuts a range down to what is kept. A zero time leaves its end open.
func (db *DB) Clamp(table Table, from, to time.Time) (time.Time, time.Time) {
	oldest, newest := db.Window(table)
	if from.Before(oldest) {
		from = oldest
	}
	if to.IsZero() || to.After(newest) {
		to = newest
	}
	return from, to
}
