package cell

import (
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
)

// Flush is what a collector adds to the store in one transaction.
type Flush struct {
	Minutes, Hours []Row
	// Entities holds those that the store may not know yet.
	Entities   []Entity
	Aliases    []Alias
	Statements []Statement
	// Amendments go to the spans' store, apart from the rest.
	Amendments []model.Amendment
	// DroppedAmendments counts those for which there was no room.
	DroppedAmendments int
}

// Empty reports whether there is nothing to write.
func (f *Flush) Empty() bool {
	return len(f.Minutes)+len(f.Hours)+len(f.Entities)+len(f.Aliases)+len(f.Statements) == 0
}

// Size is roughly the memory that the flush takes.
func (f *Flush) Size() int {
	const overhead = 128
	size := overhead * (len(f.Entities) + len(f.Aliases) + len(f.Statements))
	for _, rows := range [][]Row{f.Minutes, f.Hours} {
		for i := range rows {
			size += rows[i].Size()
		}
	}
	for _, entity := range f.Entities {
		size += len(entity.Source.Service) + len(entity.Source.Member) + len(entity.Dest.Service) + len(entity.Dest.Member)
	}
	for _, statement := range f.Statements {
		size += len(statement.Text)
	}
	return size
}

// Statement is the slowest run of a database statement by one service in a period.
type Statement struct {
	Database, Text string
	Service        model.ServiceID
	// Machine is the Group of the database's side.
	Machine string
	// Inner is set where the span was no call of its own, so that a call may repeat the statement.
	Inner bool
	// Period is the StatementPeriod in which it competes with the database's other statements.
	Period   int32
	Time     time.Time
	Duration time.Duration
	TraceID  pcommon.TraceID
	SpanID   pcommon.SpanID
}

// StatementsPerPeriod is how many of a database's statements are kept in each period.
const StatementsPerPeriod = 10

// SlowStatement is SkyWalking's default threshold for a slow statement.
const SlowStatement = 200 * time.Millisecond

// StatementPeriod names the ten minutes in which a slow statement competes, or the hour for a
// quick one, so that a healthy database costs little disk and an incident is recorded closely.
func StatementPeriod(minute int32, slow bool) int32 {
	if slow {
		return minute - minute%10
	}
	return minute - minute%60 + 1 // off the ten-minute grid
}

// IsQuick tells by its period that a statement is not a slow one.
func (s Statement) IsQuick() bool { return s.Period%10 != 0 }
