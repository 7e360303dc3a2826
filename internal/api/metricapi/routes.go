// Package metricapi serves metrics, the service map, the tables of services and endpoints, and slow statements.
package metricapi

import (
	"strconv"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/metricstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

const defaultRange = time.Hour

type handler struct {
	db      *stores.All
	metrics *metricstore.Store
}

// Mount adds the routes.
func Mount(router fiber.Router, db *stores.All) {
	h := handler{db, db.Metrics}
	router.Get("/metrics", h.list)
	router.Get("/metrics/:name", h.series)
	router.Get("/topology", h.topology)
	router.Get("/overview", h.overview)
	router.Get("/services/:name/endpoints", h.endpoints)
	router.Get("/services/:name/instance-stats", h.instances)
	router.Get("/services/:name/databases", h.databases)
	router.Get("/slow-statements", h.slowStatements)
}

// minutes is the range [from, to) of a request, widened to whole minutes.
type minutes struct{ from, to int32 }

func (h handler) minutes(c *fiber.Ctx) (minutes, error) {
	from, to, err := api.Range(c, h.db.Clock.Now(), defaultRange)
	return minutesOf(from, to), err
}

func minutesOf(from, to time.Time) minutes {
	first := cell.Minutes.Floor(from)
	return minutes{first, max(cell.Minutes.Ceil(to), first+1)}
}

// trimmed reads a range that, with trim=true, begins no earlier than the first record of a stream.
func (h handler) trimmed(c *fiber.Ctx, stream string) (minutes, error) {
	within, err := h.minutes(c)
	if err != nil {
		return within, err
	}
	if trim, err := flag(c, "trim"); err != nil || !trim {
		return within, err
	}
	first, err := h.metrics.FirstMinute(c.UserContext(), stream)
	if first > within.from && first < within.to {
		within.from = first
	}
	return within, err
}

func flag(c *fiber.Ctx, name string) (bool, error) {
	set, err := strconv.ParseBool(c.Query(name, "false"))
	if err != nil {
		return false, api.BadRequest("%s: %q is neither true nor false", name, c.Query(name))
	}
	return set, nil
}

// elapsed is what calls are divided by for a rate: the minutes of the range that have passed, and at least one.
func (m minutes) elapsed(now time.Time) float64 {
	return max(min(float64(m.to-m.from), now.Sub(cell.Minutes.Time(m.from)).Minutes()), 1)
}

// hours widens the range to whole hours.
func (m minutes) hours(ids cell.IDRange) cell.Selection {
	return cell.Selection{IDs: ids, From: m.from / 60, To: (m.to + 59) / 60}
}

// filter selects services by name, group and environment, spelt as entities spell them. What is empty selects all.
type filter model.ServiceID

func filterOf(c *fiber.Ctx) filter { return newFilter(api.Service(c)) }

func newFilter(id model.ServiceID) filter {
	return filter{cell.Name(id.Name), cell.Name(id.Group), cell.Name(id.Environment)}
}

func (f filter) takes(side metrics.Side) bool { return model.ServiceID(f).Covers(side.ServiceID()) }

// touches takes a relation by either end. A virtual end counts only by name, since User is in no environment.
func (f filter) touches(entity metrics.Entity) bool {
	if entity.Scope < metrics.ScopeServiceRelation {
		return f.takes(entity.Source)
	}
	takes := func(end, other metrics.Side) bool {
		return f.takes(end) && (f.Name != "" || !end.Virtual || other.Virtual)
	}
	return takes(entity.Source, entity.Dest) || takes(entity.Dest, entity.Source)
}

type statement struct {
	Time        time.Time `json:"time"`
	Database    string    `json:"database"`
	Service     string    `json:"service"`
	Group       string    `json:"group"`
	Environment string    `json:"environment"`
	Statement   string    `json:"statement"`
	DurationMS  float64   `json:"duration_ms"`
	TraceID     string    `json:"trace_id"`
	SpanID      string    `json:"span_id"`
}

func (h handler) slowStatements(c *fiber.Ctx) (err error) {
	query := metricstore.StatementQuery{Database: strings.Clone(c.Query("database")), Service: model.ServiceID(filterOf(c))}
	if query.From, query.To, err = api.Range(c, h.db.Clock.Now(), defaultRange); err != nil {
		return err
	}
	if query.Limit, err = api.Limit(c, 20, 1000); err != nil {
		return err
	}
	found, err := h.metrics.SlowStatements(c.UserContext(), query)
	if err != nil {
		return err
	}
	statements := make([]statement, len(found))
	for i, s := range found {
		statements[i] = statement{
			s.Time.UTC(), s.Database, s.Service.Name, s.Service.Group, s.Service.Environment, s.Text,
			float64(s.Duration) / float64(time.Millisecond), s.TraceID.String(), s.SpanID.String(),
		}
	}
	return c.JSON(fiber.Map{"statements": statements})
}
