package keptapi

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/ingest/normalize"
	"github.com/spoor-apm/spoor/internal/ingest/redact"
	"github.com/spoor-apm/spoor/internal/ingest/tracefile"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/grouping"
	"github.com/spoor-apm/spoor/internal/store/keptstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

const (
	// answerWithin is how long a request waits for the reader, before it tells how far that has got.
	answerWithin = 3 * time.Second
	// partTimeout is how long the reader waits for the next part.
	partTimeout  = time.Minute
	batchTimeout = 5 * time.Minute
	lastWords    = 5 * time.Second
)

// upload is a file on its way from requests to its reader.
type upload struct {
	db     *stores.All
	ctx    context.Context
	cancel context.CancelCauseFunc
	size   int64
	parts  chan []byte
	ended  chan struct{}
	shown  atomic.Pointer[keptstore.Import]

	// offering lets one request at a time add to received.
	offering sync.Mutex
	received atomic.Int64

	// The rest is the reader's.
	file     keptstore.Import
	part     []byte
	taken    int64
	stall    error
	sequence uint32
}

func newUpload(lifetime context.Context, db *stores.All, file keptstore.Import, size int64) *upload {
	u := &upload{db: db, size: size, file: file, parts: make(chan []byte), ended: make(chan struct{})}
	u.ctx, u.cancel = context.WithCancelCause(lifetime)
	u.shown.Store(&file)
	return u
}

// offer hands over a part if it is the next and the reader asks in time. After the last it waits for the end.
func (u *upload) offer(ctx context.Context, offset int64, part []byte) progress {
	ctx, cancel := context.WithTimeout(ctx, answerWithin)
	defer cancel()
	u.offering.Lock()
	if offset == u.received.Load() && len(part) > 0 {
		select {
		case u.parts <- bytes.Clone(part):
			u.received.Add(int64(len(part)))
		case <-u.ended:
		case <-ctx.Done():
		}
	}
	u.offering.Unlock()
	if u.received.Load() == u.size {
		select {
		case <-u.ended:
		case <-ctx.Done():
		}
	}
	return progress{*u.shown.Load(), u.received.Load()}
}

// Read gives the parts as one file.
func (u *upload) Read(into []byte) (int, error) {
	if len(u.part) == 0 && u.taken < u.size && u.stall == nil {
		timer := u.db.Clock.NewTimer(partTimeout)
		defer timer.Stop()
		select {
		case u.part = <-u.parts:
			u.taken += int64(len(u.part))
		case <-timer.Chan():
			u.stall = fmt.Errorf("the upload stopped after %d of %d bytes", u.taken, u.size)
		case <-u.ctx.Done():
			u.stall = errStopped
		}
	}
	if len(u.part) == 0 {
		return 0, cmp.Or(u.stall, io.EOF)
	}
	n := copy(into, u.part)
	u.part = u.part[n:]
	return n, nil
}

var errStopped = errors.New("the collector stopped before the end of the file")

func (u *upload) read(redactor *redact.Redactor) {
	namer, _ := grouping.New("", 0, u.db.Clock) // only a file of rules can fail
	tracefile.Read(u, tracefile.DefaultLimits, &u.file.Report, func(traces ptrace.Traces, logs plog.Logs) error {
		redactor.Traces(traces)
		redactor.Logs(logs)
		normalize.Traces(traces, u.db.Clock.Now(), namer)
		normalize.Logs(logs)
		return u.store(model.Spans(traces), u.linesOf(logs))
	})
	if u.file.Done = true; u.file.Traces == 0 && u.file.ProblemCount == 0 {
		u.file.Complain("", errors.New("the file has no spans, and none of its log lines has a trace id"))
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(u.ctx), lastWords)
	defer cancel()
	if err := u.publish(ctx); err != nil {
		u.db.Logger.Warn("The end of an import could not be stored", zap.String("file", u.file.Name), zap.Error(err))
	}
}

// linesOf gives the lines that belong to a trace. One with no usable time gets that of the import.
func (u *upload) linesOf(logs plog.Logs) []model.Log {
	lines := slices.DeleteFunc(model.Logs(logs), func(line model.Log) bool { return line.TraceID().IsEmpty() })
	u.file.Skipped += logs.LogRecordCount() - len(lines)
	for i := range lines {
		line := &lines[i]
		line.Time, line.Sequence = int64(cmp.Or(line.Record.Timestamp(), line.Record.ObservedTimestamp())), u.sequence
		if u.sequence++; line.Time <= 0 || line.Time > u.file.Added.Add(model.MaxAhead).UnixNano() {
			line.Time = u.file.Added.UnixNano()
		}
	}
	return lines
}

func (u *upload) store(spans []model.Span, lines []model.Log) error {
	ctx, cancel := context.WithTimeout(u.ctx, batchTimeout)
	defer cancel()
	added, err := u.db.Kept.AddToImport(ctx, u.file.ID, spans, lines)
	u.file.Traces, u.file.Spans, u.file.Lines = u.file.Traces+added.Traces, u.file.Spans+added.Spans, u.file.Lines+added.Lines
	for _, id := range added.TooLarge {
		u.file.Complain("trace "+id.String(), keptstore.ErrTooLarge)
	}
	switch {
	case errors.Is(err, keptstore.ErrFull):
		return fmt.Errorf("%w. The rest of the file is not read: %s", err, makeRoom)
	case err != nil && u.ctx.Err() != nil:
		return errStopped
	case err != nil:
		return fmt.Errorf("the rest of the file is not read: %w", err)
	}
	return u.publish(ctx)
}

func (u *upload) publish(ctx context.Context) error {
	file := u.file
	file.Problems = slices.Clone(file.Problems)
	defer u.shown.Store(&file)
	return u.db.Kept.UpdateImport(ctx, file)
}
