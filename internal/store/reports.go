package store

import (
	"context"
	"encoding/json"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
)

// PublishReport shows a process's intake to the others. Like its requests, that lapses unless it is renewed at each PolicyInterval.
func (db *DB) PublishReport(ctx context.Context, process int64, report intake.Report) error {
	if db.settings.Alone || report.IsEmpty() {
		return nil
	}
	text, err := json.Marshal(report)
	if err != nil {
		return err
	}
	_, err = db.Control.Exec(ctx, `
		WITH lapsed AS (
			DELETE FROM spoor_data.intake_reports WHERE process IN (
				SELECT process FROM spoor_data.intake_reports WHERE process <> $1 AND seen < now() - $4::interval FOR UPDATE SKIP LOCKED)
		)
		INSERT INTO spoor_data.intake_reports VALUES ($1, $2, now(), $3) ON CONFLICT (process) DO UPDATE SET seen = now(), report = $3`,
		process, db.settings.Collector, text, requestLife)
	return err
}

// WithdrawReport is for a process that stops.
func (db *DB) WithdrawReport(ctx context.Context, process int64) error {
	if db.settings.Alone {
		return nil
	}
	_, err := db.Control.Exec(ctx, `DELETE FROM spoor_data.intake_reports WHERE process = $1`, process)
	return err
}

// OtherReports gives those of all running collectors but one, by name.
func (db *DB) OtherReports(ctx context.Context, process int64) ([]intake.Report, error) {
	rows, _ := db.Control.Query(ctx, `
		SELECT collector, report FROM spoor_data.intake_reports WHERE process <> $1 AND seen > now() - $2::interval ORDER BY collector, process`,
		process, requestLife)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (report intake.Report, err error) {
		var text []byte
		if err = row.Scan(&report.Collector, &text); err != nil {
			return report, err
		}
		err = json.Unmarshal(text, &report)
		return report, err
	})
}
