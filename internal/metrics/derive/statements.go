package derive

import (
	"cmp"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/model"
)

const (
	// maxStatementBytes leaves room for the mark of a cut within cell.Name's own limit.
	maxStatementBytes = 1000
	// maxIdleLists is how many lists outlive a seal, to spare the store statements that it would turn down.
	maxIdleLists = 256
)

// statements finds the slowest distinct statements of each database.
type statements struct{ lists map[listKey]*slowest }

type listKey struct {
	database cell.ID
	period   int32
}

type slowest struct {
	period  int32
	entries []slowStatement
	// floor is the duration to beat once the list is full.
	floor time.Duration
	// dropped is set when the list is no longer in statements.lists.
	dropped bool
}

type slowStatement struct {
	cell.Statement
	// raw is the statement as it came, cut short.
	raw     string
	unsaved bool
}

func (s *statements) size() int { return 4 * cell.StatementsPerPeriod * len(s.lists) }

func (s *statements) offer(database *entity, info *spanInfo, inner bool, tuning *Tuning) {
	listed, slow := tuning.slowThresholds(info).judge(info)
	if !listed {
		return
	}
	list, duration := database.service.statements, info.latency
	if period := cell.StatementPeriod(info.minute, slow); list == nil || list.period != period || list.dropped {
		list = s.list(listKey{database.ID, period})
		database.service.statements = list
	}
	if duration < list.floor {
		return
	}
	text := cmp.Or(info.statement, info.name)
	raw, service := text[:min(len(text), maxStatementBytes)], info.instance.Source.ServiceID()
	entry := list.placeFor(raw, service, duration)
	if entry == nil {
		return
	}
	if entry.raw != raw || entry.Text == "" {
		if entry.Text = cell.Name(raw); len(raw) < len(text) {
			entry.Text += "…"
		}
		entry.raw = strings.Clone(raw)
	}
	entry.Database, entry.Service, entry.Period, entry.unsaved = database.Source.Service, service, list.period, true
	entry.Machine, entry.Inner = database.Source.Group, inner
	entry.Time, entry.Duration, entry.TraceID, entry.SpanID = info.example.start.AsTime(), duration, info.example.traceID, info.example.spanID
	if len(list.entries) == cell.StatementsPerPeriod {
		list.floor = list.quickest().Duration + 1
	}
}

func (s *statements) list(key listKey) *slowest {
	if s.lists == nil {
		s.lists = map[listKey]*slowest{}
	}
	if s.lists[key] == nil {
		s.lists[key] = &slowest{period: key.period}
	}
	return s.lists[key]
}

// placeFor gives the entry that a statement takes, or nil if it has run slower before.
func (l *slowest) placeFor(raw string, service model.ServiceID, duration time.Duration) *slowStatement {
	for i := range l.entries {
		if entry := &l.entries[i]; entry.raw == raw && entry.Service == service {
			if entry.Duration >= duration {
				return nil
			}
			return entry
		}
	}
	if len(l.entries) == cell.StatementsPerPeriod {
		return l.quickest()
	}
	l.entries = append(l.entries, slowStatement{})
	return &l.entries[len(l.entries)-1]
}

func (l *slowest) quickest() *slowStatement {
	quickest := &l.entries[0]
	for i := range l.entries {
		if l.entries[i].Duration < quickest.Duration {
			quickest = &l.entries[i]
		}
	}
	return quickest
}

func (s *statements) take() (unsaved []cell.Statement) {
	drop := len(s.lists) > maxIdleLists
	for _, list := range s.lists {
		for i := range list.entries {
			if entry := &list.entries[i]; entry.unsaved {
				entry.unsaved, unsaved = false, append(unsaved, entry.Statement)
			}
		}
		list.dropped = drop
	}
	if drop {
		s.lists = nil
	}
	return unsaved
}
