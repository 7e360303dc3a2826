package profilestore

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/store"
)

// WriteSnapshots stores the records of kind model.RecordSnapshot, and counts those that it leaves out, as of a task that is not kept.
// A snapshot that is sent again is stored once.
func (s *Store) WriteSnapshots(ctx context.Context, records []plog.LogRecord) (orphans int, err error) {
	byTask := map[string][]profile.Snapshot{}
	for _, record := range records {
		attribute := func(key string) pcommon.Value {
			if value, found := record.Attributes().Get(key); found {
				return value
			}
			return pcommon.NewValueEmpty()
		}
		// Records need not have come through the SkyWalking receiver.
		if strings.Count(record.Body().Str(), "\n") >= model.MaxStackDepth {
			orphans++
			continue
		}
		id := attribute(model.AttrProfileTask).Str()
		byTask[id] = append(byTask[id], profile.Snapshot{
			Segment: model.CleanText(attribute(model.AttrSkyWalkingSegmentID).Str()), Sequence: int32(attribute(model.AttrProfileSequence).Int()),
			Time: record.Timestamp().AsTime(), Stack: model.CleanText(record.Body().Str()),
		})
	}
	for id, snapshots := range byTask {
		task, err := s.Task(ctx, id)
		if task == nil || task.Kind != profile.Trace {
			orphans += len(snapshots)
		} else {
			err = s.writeSnapshots(ctx, task, snapshots)
		}
		if err != nil {
			return 0, err
		}
	}
	return orphans, nil
}

func (s *Store) writeSnapshots(ctx context.Context, task *profile.Task, snapshots []profile.Snapshot) error {
	stacks := map[int64]string{}
	ids := store.Column(snapshots, func(snapshot *profile.Snapshot) int64 {
		id := int64(store.Hash(0, snapshot.Stack))
		stacks[id] = snapshot.Stack
		return id
	})
	// In order, so that two writers of the same stacks cannot deadlock.
	distinct := slices.Sorted(maps.Keys(stacks))
	if err := s.db.EnsurePartitions(ctx, store.ProfileStacks, task.Created); err != nil {
		return err
	}
	return s.db.WriteTo(ctx, store.ProfileSnapshots, []time.Time{task.Created}, func(tx pgx.Tx) error {
		var batch pgx.Batch
		batch.Queue(`
			INSERT INTO spoor_data.profile_stacks (at, task, id, frames) SELECT $1, $2, * FROM unnest($3::bigint[], $4::text[]) ON CONFLICT DO NOTHING`,
			task.Created, task.ID, distinct, store.Column(distinct, func(id *int64) string { return stacks[*id] }))
		batch.Queue(`
			INSERT INTO spoor_data.profile_snapshots (at, task, segment, sequence, taken, stack)
			SELECT $1, $2, * FROM unnest($3::text[], $4::int[], $5::timestamptz[], $6::bigint[]) ORDER BY 3, 4 ON CONFLICT DO NOTHING`,
			task.Created, task.ID,
			store.Column(snapshots, func(snapshot *profile.Snapshot) string { return snapshot.Segment }),
			store.Column(snapshots, func(snapshot *profile.Snapshot) int32 { return snapshot.Sequence }),
			store.Column(snapshots, func(snapshot *profile.Snapshot) time.Time { return snapshot.Time }), ids)
		return tx.SendBatch(ctx, &batch).Close()
	})
}

// Snapshots gives a task's snapshots in the order of segment and sequence: those of the segments, or with nil all.
func (s *Store) Snapshots(ctx context.Context, task *profile.Task, segments []string) (snapshots []profile.Snapshot, err error) {
	const selected = `FROM spoor_data.profile_snapshots WHERE task = $1 AND at = $2 AND ($3::text[] IS NULL OR segment = ANY ($3))`
	const bytesPerSnapshot, bytesPerStackByte = 160, 3
	var read profile.Snapshot
	var id int64
	var ids []int64
	rows, _ := s.db.Reads.Query(ctx, `SELECT segment, sequence, taken, stack `+selected+` ORDER BY segment, sequence`, task.ID, task.Created, segments)
	_, err = pgx.ForEachRow(rows, []any{&read.Segment, &read.Sequence, &read.Time, &id}, func() error {
		snapshots, ids = append(snapshots, read), append(ids, id)
		return budget.Take(ctx, bytesPerSnapshot)
	})
	if err != nil || len(snapshots) == 0 {
		return nil, err
	}
	// Second, so that it has the stack of every snapshot that was read.
	stacks := map[int64]string{}
	rows, _ = s.db.Reads.Query(ctx, `SELECT id, frames FROM spoor_data.profile_stacks WHERE task = $1 AND at = $2 AND id IN (SELECT stack `+selected+`)`,
		task.ID, task.Created, segments)
	_, err = pgx.ForEachRow(rows, []any{&id, &read.Stack}, func() error {
		stacks[id] = read.Stack
		return budget.Take(ctx, len(read.Stack)*bytesPerStackByte)
	})
	for i := range snapshots {
		snapshots[i].Stack = stacks[ids[i]]
	}
	return slices.DeleteFunc(snapshots, func(snapshot profile.Snapshot) bool { return snapshot.Stack == "" }), err
}

// CountSnapshots counts, for some segments, the snapshots within their periods.
func (s *Store) CountSnapshots(ctx context.Context, task *profile.Task, periods map[string][]profile.Period) (map[string]int64, error) {
	var segments []string
	var from, to []time.Time
	for segment, ofSegment := range periods {
		for _, period := range ofSegment {
			segments, from, to = append(segments, segment), append(from, period.From), append(to, period.To)
		}
	}
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT segment, count(*) FROM spoor_data.profile_snapshots JOIN unnest($3::text[], $4::timestamptz[], $5::timestamptz[]) AS p (segment, began, ended) USING (segment)
		WHERE task = $1 AND at = $2 AND taken BETWEEN began AND ended GROUP BY 1`, task.ID, task.Created, segments, from, to)
	counts, segment, count := map[string]int64{}, "", int64(0)
	_, err := pgx.ForEachRow(rows, []any{&segment, &count}, func() error {
		counts[segment] = count
		return nil
	})
	return counts, err
}

// Segment is a part of a trace that has been sampled.
type Segment struct {
	ID      string
	Samples int64
	// CPUOnly is set where the samples are the Go agent's, which have no time.
	CPUOnly bool
}

// Segments lists those of a task, the most sampled first.
func (s *Store) Segments(ctx context.Context, task *profile.Task) ([]Segment, error) {
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT segment, count(*), false FROM spoor_data.profile_snapshots WHERE task = $1 AND at = $2 GROUP BY 1
		UNION ALL
		SELECT key, sum(value::bigint)::bigint, true FROM spoor_data.profile_files, jsonb_each_text(segments) WHERE task = $1 AND at = $2 GROUP BY 1
		ORDER BY 2 DESC, 1`, task.ID, task.Created)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (Segment, error) {
		const bytesPerSegment = 160
		if err := budget.Take(ctx, bytesPerSegment); err != nil {
			return Segment{}, err
		}
		return pgx.RowToStructByPos[Segment](row)
	})
}
