package store

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"go.uber.org/zap"
)

const (
	// PolicyInterval is how often a collector must call SettleRetention.
	PolicyInterval = 5 * time.Second
	// requestLife is how long the request of a collector that was killed still counts.
	requestLife = 6 * PolicyInterval
	// policyLock is the advisory lock under which the policy changes ("spoorr" in ASCII).
	policyLock     = 0x73706f6f7272
	measureTimeout = 5 * time.Second
	undefinedTable = "42P01"
)

// Policy is as it was last read.
func (db *DB) Policy() Policy { return *db.policy.Load() }

// Retention is what is in force, for reads and ingest as for expiry.
func (db *DB) Retention() Retention { return db.Policy().Retention() }

func (db *DB) inForce(setting Setting) int64 {
	return db.Policy()[slices.Index(allSettings, setting)].InForce
}

// LoadRetention reads the stored policy. A schema from before there was one has nothing stored.
func (db *DB) LoadRetention(ctx context.Context) error {
	policy, err := readPolicy(ctx, db.Control)
	if sqlState(err) == undefinedTable && !db.Policy()[0].Stored {
		return nil
	} else if err != nil {
		return err
	}
	clock, err := readClock(ctx, db.Control, new(pgx.Batch))
	if err == nil {
		db.serverClock.Store(clock)
		db.adopt(policy)
	}
	return err
}

// SettleRetention states what this collector was told, and moves the stored policy on. If that cannot be written, it is still read.
func (db *DB) SettleRetention(ctx context.Context) error {
	err := db.changePolicy(ctx, db.renewRequests, func(tx pgx.Tx, rule *Rule) (err error) {
		if rule.provisional && rule.Setting != MaxSize {
			if rule.InForce, err = db.cover(ctx, tx, rule.Setting); err != nil {
				return err
			}
			if rule.restored != nil {
				rule.InForce = max(rule.InForce, *rule.restored)
			}
		}
		rule.Stored = true
		rule.settle(db.Clock.Now(), func(value int64) bool { return db.WouldDrop(ctx, rule, value) })
		return nil
	})
	if err != nil {
		_ = db.LoadRetention(ctx) // the first error says more
	}
	return err
}

// SetRetention puts values in force at once.
func (db *DB) SetRetention(ctx context.Context, values Values) error {
	return db.changePolicy(ctx, func(*pgx.Batch) {}, func(_ pgx.Tx, rule *Rule) error {
		if value, given := values[rule.Setting]; given {
			rule.Stored = true
			rule.overrule(value)
		}
		return nil
	})
}

// NoteRestore makes the first start on a restored backup announce whatever it would drop, and wait the whole hour.
// It does not migrate: a backup from before there was a policy waits anyway.
func (db *DB) NoteRestore(ctx context.Context) error {
	var batch pgx.Batch
	batch.Queue(`DELETE FROM spoor_data.retention_requests`)
	batch.Queue(`UPDATE spoor_data.retention SET pending = NULL, due = NULL, wanted_at = NULL`)
	batch.Queue(`UPDATE spoor_data.retention SET provisional = true, restored = in_force WHERE NOT provisional AND setting <> $1`, string(MaxSize))
	if err := db.Control.SendBatch(ctx, &batch).Close(); sqlState(err) != undefinedTable {
		return err
	}
	return nil
}

// WithdrawRequests is for a collector that stops, so that it does not seem to disagree with its successor.
func (db *DB) WithdrawRequests(ctx context.Context) error {
	if len(db.settings.Asked) == 0 {
		return nil
	}
	_, err := db.Control.Exec(ctx, `DELETE FROM spoor_data.retention_requests WHERE process = $1`, db.process)
	return err
}

func (db *DB) renewRequests(batch *pgx.Batch) {
	batch.Queue(`DELETE FROM spoor_data.retention_requests WHERE process <> $1 AND ($2 OR seen < now() - $3::interval)`,
		db.process, db.settings.Alone, requestLife)
	for setting, value := range db.settings.Asked {
		batch.Queue(`INSERT INTO spoor_data.retention_requests VALUES ($1, $2, $3, $4, now()) ON CONFLICT (process, setting) DO UPDATE SET seen = now()`,
			db.process, string(setting), value, db.settings.Collector)
	}
}

func (db *DB) changePolicy(ctx context.Context, first func(*pgx.Batch), change func(pgx.Tx, *Rule) error) error {
	var policy Policy
	var clock *serverClock
	err := pgx.BeginFunc(ctx, db.Control, func(tx pgx.Tx) (err error) {
		var before, after pgx.Batch
		// A collector that freezes here must not hold the others up for ever.
		before.Queue(`SELECT set_config('idle_in_transaction_session_timeout', '30s', true), set_config('lock_timeout', '10s', true)`)
		before.Queue(`SELECT pg_advisory_xact_lock($1)`, int64(policyLock))
		first(&before)
		if err = tx.SendBatch(ctx, &before).Close(); err != nil {
			return err
		}
		if policy, err = readPolicy(ctx, tx); err != nil {
			return err
		}
		if clock, err = readClock(ctx, tx, &after); err != nil {
			return err
		}
		for i := range policy {
			r, was := &policy[i], policy[i]
			if err = change(tx, r); err != nil {
				return err
			}
			if !reflect.DeepEqual(*r, was) {
				after.Queue(`DELETE FROM spoor_data.retention WHERE setting = $1`, string(r.Setting))
				after.Queue(`INSERT INTO spoor_data.retention VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
					string(r.Setting), r.InForce, r.provisional, r.Pending, r.Due, r.wantedAt, r.asked, r.overruled, r.restored)
			}
		}
		if after.Len() == 0 {
			return nil
		}
		return tx.SendBatch(ctx, &after).Close()
	})
	if err == nil {
		db.serverClock.Store(clock)
		db.adopt(policy)
	}
	return err
}

func unstoredPolicy() (policy Policy) {
	for _, setting := range allSettings {
		policy = append(policy, Rule{Setting: setting, InForce: *setting.in(&keepEverything), provisional: true})
	}
	return policy
}

func readPolicy(ctx context.Context, on Querier) (Policy, error) {
	rows, _ := on.Query(ctx, `SELECT setting, in_force, provisional, pending, due, wanted_at, asked, overruled, restored FROM spoor_data.retention`)
	stored, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (Rule, error) {
		r := Rule{Stored: true}
		err := row.Scan(&r.Setting, &r.InForce, &r.provisional, &r.Pending, &r.Due, &r.wantedAt, &r.asked, &r.overruled, &r.restored)
		return r, err
	})
	if err != nil {
		return nil, err
	}
	rows, _ = on.Query(ctx, `SELECT setting, value, collector FROM spoor_data.retention_requests WHERE seen > now() - $1::interval ORDER BY 3, 2`, requestLife)
	requests, err := pgx.CollectRows(rows, pgx.RowToStructByPos[request])
	policy := unstoredPolicy()
	for i, setting := range allSettings {
		if found := slices.IndexFunc(stored, func(r Rule) bool { return r.Setting == setting }); found >= 0 {
			policy[i] = stored[found]
		}
		policy[i].requests = slices.DeleteFunc(slices.Clone(requests), func(r request) bool { return r.Setting != setting })
	}
	return policy, err
}

// adopt puts a policy in force in this process, and logs what is new in it.
func (db *DB) adopt(policy Policy) {
	previous := *db.policy.Swap(&policy)
	var inForce []zap.Field
	changed := false
	for i, rule := range policy {
		inForce = append(inForce, zap.String(string(rule.Setting), rule.Setting.Show(rule.InForce)))
		changed = changed || rule.InForce != previous[i].InForce
	}
	if changed {
		db.Logger.Info("Following the stored retention", inForce...)
	}
	known := previous.Warnings()
	for _, warning := range policy.Warnings() {
		if !slices.Contains(known, warning) {
			db.Logger.Warn(warning.Message)
		}
	}
}

// cover gives a period, in whole days, within which all of a setting's data lies for a day more. It is 0 if there is no data.
func (db *DB) cover(ctx context.Context, tx pgx.Tx, setting Setting) (int64, error) {
	var period time.Duration
	for _, table := range tables {
		if table.keptBy != setting {
			continue
		}
		starts, err := db.Partitions(ctx, tx, table)
		if err != nil {
			return 0, err
		}
		if len(starts) > 0 {
			period = max(period, db.Clock.Since(starts[0]).Truncate(day)+2*day)
		}
	}
	return int64(period), nil
}

// WouldDrop reports whether a value in place of a rule's would cost data. Where that cannot be measured, it would.
func (db *DB) WouldDrop(ctx context.Context, rule *Rule, value int64) bool {
	if rule.Setting.room(value) >= rule.Setting.room(rule.InForce) {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, measureTimeout)
	defer cancel()
	// Data from before anything was stored may have been kept by this very value, which always leaves a little too much.
	if rule.Setting == MaxSize {
		if rule.provisional {
			value += value / 10
		}
		usage, err := db.Usage(ctx)
		return err != nil || usage.TotalBytes > value && db.hasRowsBefore(ctx, MaxSize, func(Table) time.Time { return db.Clock.Now().Add(century) })
	}
	oldest := db.Clock.Now().Add(-time.Duration(value))
	return db.hasRowsBefore(ctx, rule.Setting, func(table Table) time.Time {
		if rule.provisional {
			return slices.MaxFunc([]time.Time{table.PartitionStart(oldest), oldest.Add(-time.Duration(value) / 4)}, time.Time.Compare)
		}
		return oldest.Add(shorteningWait)
	})
}

func (db *DB) hasRowsBefore(ctx context.Context, setting Setting, limit func(Table) time.Time) bool {
	return slices.ContainsFunc(tables, func(table Table) (found bool) {
		if setting != MaxSize && setting != table.keptBy {
			return false
		}
		// Citus refuses a subquery with no column.
		err := db.Reads.QueryRow(ctx, fmt.Sprintf(`SELECT EXISTS (SELECT 1 FROM spoor_data.%s WHERE at < $1) OR EXISTS (SELECT 1 FROM spoor_data.%s WHERE at < $1)`,
			cmp.Or(table.Inbox, table.Name), table.Name), limit(table)).Scan(&found)
		return found || err != nil
	})
}
