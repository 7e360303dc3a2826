// Package statusapi tells how this process, its database and the other collectors on that are doing.
package statusapi

import (
	"cmp"
	"context"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/alarmstore"
)

const usageTimeout = 10 * time.Second

// Process describes the running collector.
type Process struct {
	Version          string
	Health           *Health
	Intake           *intake.Totals
	NeedsCredentials bool
}

type status struct {
	Version string    `json:"version"`
	Started time.Time `json:"started"`
	Healthy bool      `json:"healthy"`
	Problem *string   `json:"problem"`
	intake.Report
	Storage   storage   `json:"storage"`
	Retention retention `json:"retention"`
	Auth      auth      `json:"auth"`
}

type storage struct {
	Flavor     string     `json:"flavor"`
	TotalBytes int64      `json:"total_bytes"`
	MaxBytes   int64      `json:"max_bytes"`
	Oldest     *time.Time `json:"oldest"`
	Tables     []table    `json:"tables"`
}

type table struct {
	Name  string `json:"name"`
	Bytes int64  `json:"bytes"`
}

type retention struct {
	Spans         int64 `json:"spans_seconds"`
	MinuteMetrics int64 `json:"minute_metrics_seconds"`
	HourMetrics   int64 `json:"hour_metrics_seconds"`
}

type auth struct {
	Required bool `json:"required"`
}

// Mount adds the status route. It answers 200 in an outage too, since that is when people look.
func Mount(router fiber.Router, db *store.DB, process Process) {
	started := db.Clock.Now().UTC()
	seconds := func(length time.Duration) int64 { return int64(length / time.Second) }
	router.Get("/status", func(c *fiber.Ctx) error {
		kept := db.Retention()
		answer := status{
			Version: process.Version, Started: started, Auth: auth{process.NeedsCredentials},
			Storage:   storage{MaxBytes: kept.MaxBytes, Tables: []table{}},
			Retention: retention{seconds(kept.Spans), seconds(kept.MinuteMetrics), seconds(kept.HourMetrics)},
		}
		answer.Accepted, answer.Refused = process.Intake.List()
		answer.Warnings = append(process.Intake.Warnings(), db.RetentionWarnings()...)
		problem := cmp.Or(process.Health.Problem(), process.Intake.Stopped())
		// Sizes are worth a try even then: a full disk can still be read.
		ctx, cancel := context.WithTimeout(c.UserContext(), usageTimeout)
		defer cancel()
		damage, _ := db.Damage(ctx) // if it fails, so does the next
		for _, table := range damage {
			answer.Warnings = append(answer.Warnings, intake.Warning{Subject: "damaged_rows", Message: table.String()})
		}
		if usage, err := db.Usage(ctx); err == nil {
			answer.Storage.fill(usage)
			if oldest, err := db.OldestSpan(ctx); err == nil && oldest != nil {
				answer.Storage.Oldest = new(oldest.UTC())
			}
		} else if problem == nil {
			answer.Warnings = append(answer.Warnings, intake.Warning{Subject: "storage", Message: "The tables cannot be measured; one may be locked: " + err.Error()})
		}
		// If these fail, the health check says so better.
		others, _ := db.OtherReports(ctx, intake.Process)
		for _, other := range others {
			answer.Add(other)
		}
		fleet, _ := alarmstore.New(db).Fleet(ctx)
		for _, fault := range fleet.Faults() {
			answer.Warnings = append(answer.Warnings, intake.Warning{Subject: "alarm_settings", Message: fault.Message})
		}
		if answer.Healthy = problem == nil; !answer.Healthy {
			answer.Problem = new(problem.Error())
		}
		return c.JSON(answer)
	})
}

func (s *storage) fill(usage store.Usage) {
	s.Flavor, s.TotalBytes = usage.Flavor, usage.TotalBytes
	for _, used := range usage.Tables {
		s.Tables = append(s.Tables, table{used.Name, used.Bytes})
	}
}
