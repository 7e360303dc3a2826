package blockstore

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"go.uber.org/zap"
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
	// vacuumRewrites is after how many rewritten blocks their old rows make room for new ones. Autovacuum waits for a fifth of a partition.
	vacuumRewrites = 32
)

// Advisory locks, counted from Layout.FirstLock, so that one collector at a time does each job.
const (
	mergeLock = iota
	indexLock
	runLock
)

func (t tables) tryLock(ctx context.Context, tx pgx.Tx, lock int64) (mine bool, err error) {
	err = tx.QueryRow(ctx, `SELECT pg_try_advisory_xact_lock($1)`, t.layout.FirstLock+lock).Scan(&mine)
	return mine && err == nil, err
}

// Maintain merges, indexes and sweeps until the context ends. Any number of collectors may run it.
func (s *Store[Item]) Maintain(ctx context.Context) {
	var failing [2]bool
	report := func(job int, err error) {
		if err != nil && !failing[job] && ctx.Err() == nil {
			s.db.Logger.Warn("Merging or indexing "+s.kind.Items+" failed; it will be tried again", zap.Error(err))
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
		select {
		case <-ctx.Done():
			return
		case <-s.backlog.wake:
			report(0, s.keepUp(ctx, upkeep{leastTerms: runTerms}))
		case <-ticker.Chan():
			if s.db.Clock.Since(swept) < sweepInterval {
				report(0, s.KeepUp(ctx))
			} else {
				swept = s.db.Clock.Now()
				report(0, s.keepUp(ctx, upkeep{sweep: true}))
			}
		}
	}
}

// Tidy does all upkeep now, due or not.
func (s *Store[Item]) Tidy(ctx context.Context) error {
	return errors.Join(s.keepUp(ctx, upkeep{sweep: true, mergeAll: true}), s.mergeAllRuns(ctx))
}

// KeepUp does the upkeep that is due.
func (s *Store[Item]) KeepUp(ctx context.Context) error { return s.keepUp(ctx, upkeep{leastTerms: 1}) }

type upkeep struct {
	leastTerms      int
	sweep, mergeAll bool
}

func (s *Store[Item]) keepUp(ctx context.Context, work upkeep) error {
	ctx, cancel := context.WithTimeout(ctx, upkeepTimeout)
	defer cancel()
	var errs []error
	if work.sweep || s.backlog.hasInbox() {
		errs = append(errs, s.drain(ctx, "{inbox}", func() (bool, error) { return s.mergeInbox(ctx, work.mergeAll) }))
	}
	if least := work.leastTerms; s.backlog.takeTerms(least) {
		errs = append(errs, s.drain(ctx, "{unindexed}", func() (bool, error) {
			indexed, err := s.indexBlocks(ctx, least)
			if indexed {
				signal(s.backlog.newRun)
			}
			least = runTerms // only a backlog earns another run at once
			return indexed, err
		}))
	}
	if s.backlog.takeRewrites() {
		errs = append(errs, s.vacuum(ctx, "{blocks}"))
	}
	if work.sweep {
		errs = append(errs, s.sweep(ctx))
		signal(s.backlog.newRun) // a collector may have stopped in the middle of a rebuild
	}
	return errors.Join(errs...)
}

func (s *Store[Item]) mergeAllRuns(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, runMergeTimeout)
	defer cancel()
	return s.drain(ctx, "{pages}, {runs}", func() (bool, error) {
		if merged, err := s.mergeRuns(ctx); merged || err != nil {
			return merged, err
		}
		return s.rebuildIndex(ctx)
	})
}

// drain repeats a step for as long as it finds work, vacuuming what it has emptied. Autovacuum comes
// a minute apart at best, and every look-up would wade through the dead rows until then.
func (s *Store[Item]) drain(ctx context.Context, tables string, step func() (bool, error)) error {
	for {
		var worked bool
		err := s.pastDamage(ctx, func() (err error) {
			worked, err = step()
			return err
		})
		if !worked {
			return err
		}
		if err = s.vacuum(ctx, tables); err != nil {
			return err
		}
	}
}

func (s *Store[Item]) vacuum(ctx context.Context, tables string) error {
	_, err := s.db.Upkeep.Exec(ctx, s.sql(`VACUUM (SKIP_LOCKED) `+tables))
	return err
}

func (s *Store[Item]) sweep(ctx context.Context) error {
	_, err := s.db.Upkeep.Exec(ctx, `DELETE FROM spoor_data.span_batches WHERE fingerprint = ANY (ARRAY(
		SELECT fingerprint FROM spoor_data.span_batches WHERE added_at < $1 FOR UPDATE SKIP LOCKED))`, s.db.ExpiryTime().Add(-fingerprintAge))
	if s.kind.Sweep != nil {
		err = errors.Join(err, s.kind.Sweep(ctx))
	}
	return errors.Join(err, s.dropDeadRuns(ctx))
}
