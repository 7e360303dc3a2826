package spanstore

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/store"
)

const (
	// upkeepInterval is the longest that terms wait for a run.
	upkeepInterval = 2 * time.Second
	// sweepInterval is how often expired entries go, and another collector's leftovers are looked for.
	sweepInterval = time.Minute
	// fingerprintAge is well past the five minutes for which a collector's exporter retries by default.
	fingerprintAge  = time.Hour
	upkeepTimeout   = 2 * time.Minute
	runMergeTimeout = time.Hour
)

// Advisory locks, so that one collector at a time does each job.
const (
	mergeLock int64 = 0x73706f6f7201
	indexLock int64 = 0x73706f6f7202
	runLock   int64 = 0x73706f6f7203
)

func tryLock(ctx context.Context, tx pgx.Tx, key int64) (mine bool, err error) {
	err = tx.QueryRow(ctx, `SELECT pg_try_advisory_xact_lock($1)`, key).Scan(&mine)
	return mine && err == nil, err
}

// Maintain merges, indexes and sweeps until the context ends. Any number of collectors may run it.
func (s *Store) Maintain(ctx context.Context) {
	var failing [2]bool
	report := func(job int, err error) {
		if err != nil && !failing[job] && ctx.Err() == nil {
			s.db.Logger.Warn("Merging or indexing spans failed; it will be tried again", zap.Error(err))
		}
		failing[job] = err != nil
	}
	// Large runs take a while to merge, and indexing must go on meanwhile.
	var merger sync.WaitGroup
	defer merger.Wait()
	merger.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-s.backlog.newRun:
				report(1, s.mergeAllRuns(ctx))
			}
		}
	})
	ticker := s.db.Clock.NewTicker(upkeepInterval)
	defer ticker.Stop()
	for swept := (time.Time{}); ; {
		work := upkeep{leastTerms: 1}
		select {
		case <-ctx.Done():
			return
		case <-s.backlog.wake:
			work.leastTerms = runTerms
		case <-ticker.Chan():
			if s.db.Clock.Since(swept) >= sweepInterval {
				work, swept = upkeep{sweep: true}, s.db.Clock.Now()
			}
		}
		report(0, s.keepUp(ctx, work))
	}
}

// Tidy does all upkeep now, due or not.
func (s *Store) Tidy(ctx context.Context) error {
	return errors.Join(s.keepUp(ctx, upkeep{sweep: true, mergeAll: true}), s.mergeAllRuns(ctx))
}

type upkeep struct {
	leastTerms      int
	sweep, mergeAll bool
}

func (s *Store) keepUp(ctx context.Context, work upkeep) error {
	ctx, cancel := context.WithTimeout(ctx, upkeepTimeout)
	defer cancel()
	var errs []error
	if work.sweep || s.backlog.hasInbox() {
		errs = append(errs, s.drain(ctx, "spoor_data.span_inbox", func() (bool, error) { return s.mergeInbox(ctx, work.mergeAll) }))
	}
	if least := work.leastTerms; s.backlog.takeTerms(least) {
		errs = append(errs, s.drain(ctx, "spoor_data.unindexed_blocks", func() (bool, error) {
			indexed, err := s.indexBlocks(ctx, least)
			if indexed {
				signal(s.backlog.newRun)
			}
			least = runTerms // only a backlog earns another run at once
			return indexed, err
		}))
	}
	if work.sweep {
		errs = append(errs, s.sweep(ctx))
		signal(s.backlog.newRun) // a collector may have stopped in the middle of a rebuild
	}
	return errors.Join(errs...)
}

func (s *Store) mergeAllRuns(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, runMergeTimeout)
	defer cancel()
	return s.drain(ctx, "spoor_data.index_pages, spoor_data.index_runs", func() (bool, error) {
		if merged, err := s.mergeRuns(ctx); merged || err != nil {
			return merged, err
		}
		return s.rebuildIndex(ctx)
	})
}

// drain repeats a step for as long as it finds work, vacuuming what it has emptied. Autovacuum comes
// a minute apart at best, and every look-up would wade through the dead rows until then.
func (s *Store) drain(ctx context.Context, tables string, step func() (bool, error)) error {
	for {
		var worked bool
		err := s.pastDamage(ctx, func() (err error) {
			worked, err = step()
			return err
		})
		if !worked {
			return err
		}
		if _, err := s.db.Upkeep.Exec(ctx, `VACUUM (SKIP_LOCKED) `+tables); err != nil {
			return err
		}
	}
}

func (s *Store) sweep(ctx context.Context) error {
	oldest, _ := s.db.Window(store.SpanBlocks)
	var statements pgx.Batch
	statements.Queue(`DELETE FROM spoor_data.span_batches WHERE added_at < $1`, s.db.ExpiryTime().Add(-fingerprintAge))
	statements.Queue(`
		DELETE FROM spoor_data.span_catalog WHERE hash IN (
			SELECT hash FROM spoor_data.span_catalog WHERE last_seen < CASE WHEN kind = ANY ($1) THEN $2::timestamptz ELSE $3 END FOR UPDATE SKIP LOCKED)`,
		[]int16{kindSource, kindReporter}, oldest.Add(-sourceRefresh), oldest.Add(-catalogEpoch))
	return errors.Join(s.db.Upkeep.SendBatch(ctx, &statements).Close(), s.dropDeadRuns(ctx))
}
