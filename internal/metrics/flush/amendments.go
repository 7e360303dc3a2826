package flush

import (
	"context"
	"slices"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/model"
)

// SpanStore is where the spans are kept whose roles the analysis corrects.
type SpanStore interface {
	Amend(ctx context.Context, amendments []model.Amendment) (missing []model.Amendment, err error)
}

const (
	maxWaitingAmendments = 100_000
	amendmentsPerWrite   = 1000
	// After amendTime no further group is begun, and amendTimeout ends one that waits for a lock, so that metrics go on.
	amendTime    = 2 * time.Second
	amendTimeout = 10 * time.Second
)

// amendRetries are the pauses after which a span is looked for again, since a sampler or the spool may still hold it.
var amendRetries = []time.Duration{15 * time.Second, time.Minute, 5 * time.Minute}

// amendments wait for the store in groups.
type amendments struct {
	groups []amendmentGroup
	size   int
}

type amendmentGroup struct {
	list     []model.Amendment
	attempts int
	due      time.Time
}

func (q *amendments) add(flushes []*cell.Flush) (dropped int) {
	for _, flush := range flushes {
		dropped += flush.DroppedAmendments
		for list := range slices.Chunk(flush.Amendments, amendmentsPerWrite) {
			if q.size >= maxWaitingAmendments {
				dropped += len(list)
				continue
			}
			q.groups, q.size = append(q.groups, amendmentGroup{list: list}), q.size+len(list)
		}
	}
	return dropped
}

func (q *amendments) write(ctx context.Context, store SpanStore, clock clockwork.Clock) (err error) {
	ctx, cancel := context.WithTimeout(ctx, amendTimeout)
	defer cancel()
	began := clock.Now()
	for i := 0; i < len(q.groups) && err == nil && clock.Since(began) < amendTime; i++ {
		group := &q.groups[i]
		if group.due.After(began) {
			continue
		}
		q.size -= len(group.list)
		if group.list, err = store.Amend(ctx, group.list); group.attempts == len(amendRetries) {
			group.list = nil
		} else {
			group.due = began.Add(amendRetries[group.attempts])
			group.attempts++
		}
		q.size += len(group.list)
	}
	q.groups = slices.DeleteFunc(q.groups, func(group amendmentGroup) bool { return len(group.list) == 0 })
	return err
}
