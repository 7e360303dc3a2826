// Package tail follows growing, rotating files and hands their lines over in large chunks, each once.
//
// Contrib's fileconsumer finds, tells apart and reads the files. By itself it would lose or repeat
// lines: it moves past a batch that failed, and saves offsets only after it has read all files to
// their ends. So a chunk is offered until it is taken, and a journal covers the time between two saves.
package tail

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/stanza/fileconsumer"
	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/stanza/fileconsumer/attrs"
	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/stanza/operator/helper"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension/xextension/storage"
)

const (
	// fileconsumer hands over 100 tokens at a time, so tokens of many lines make for large batches.
	tokenBytes      = 8 << 10
	readBufferBytes = 64 << 10
	// maxChunkBytes keeps a batch of long lines well within what an OTLP receiver takes.
	maxChunkBytes = 1 << 20
	// filesAtOnce bounds memory. fileconsumer wants twice this as its limit.
	filesAtOnce = 4
	// lastLineWait is how long a line without an end is left for its writer to finish.
	lastLineWait = 10 * time.Second
)

// Chunk is some whole lines of a file. Of a line that reaches MaxLineBytes it may hold only that many.
type Chunk struct {
	Path      string
	FirstLine int64
	Text      []byte
}

// Deliver returns nil once the chunk is dealt with, and an error only when ctx has ended.
type Deliver func(ctx context.Context, chunk Chunk) error

// Settings are common to all followers.
type Settings struct {
	Telemetry    component.TelemetrySettings
	Storage      storage.Client
	PollInterval time.Duration
	MaxLineBytes int
}

// Follower reads a set of files from their start, or from where its last run ended.
type Follower struct {
	manager      *fileconsumer.Manager
	journal      *journal
	deliver      Deliver
	maxLineBytes int
}

// Follow starts to read the files that match include and not exclude. The name is the key under which it keeps its place.
func Follow(ctx context.Context, settings Settings, name string, include, exclude []string, deliver Deliver) (*Follower, error) {
	config := fileconsumer.NewConfig()
	config.Include, config.Exclude = include, exclude
	config.StartAt, config.OnTruncate = "beginning", fileconsumer.OnTruncateReadWholeFile
	config.PollInterval, config.FlushPeriod = settings.PollInterval, lastLineWait
	config.MaxConcurrentFiles = 2 * filesAtOnce
	// The line end counts towards a token's size, so leave room for CR and LF.
	config.MaxLogSize, config.InitialBufferSize = helper.ByteSize(settings.MaxLineBytes+2), readBufferBytes
	config.Encoding = "nop" // keeps offsets and lengths in step
	config.Resolver = attrs.Resolver{IncludeFilePath: true}

	f := &Follower{deliver: deliver, maxLineBytes: settings.MaxLineBytes}
	var err error
	if f.journal, err = openJournal(ctx, settings.Storage, name, settings.Telemetry.Logger); err != nil {
		return nil, err
	}
	if f.manager, err = config.Build(settings.Telemetry, f.emit, fileconsumer.WithSplitFunc(splitWholeLines)); err != nil {
		return nil, err
	}
	return f, f.manager.Start(f.journal.persister(config.Criteria))
}

// Stop waits for the deliveries in progress, whose context it ends, and saves the place.
func (f *Follower) Stop() error {
	f.journal.stopping.Store(true)
	return f.manager.Stop()
}

// splitWholeLines gives as many lines as fit in tokenBytes, and at least one. It waits for a full
// token, so that cuts do not depend on where reads happen to end, and the next run makes the same ones.
func splitWholeLines(data []byte, atEOF bool) (advance int, token []byte, err error) {
	if advance = WholeLines(data, tokenBytes); advance == 0 || len(data) < tokenBytes && !atEOF {
		return 0, nil, nil
	}
	return advance, data[:advance], nil
}

// WholeLines gives the length of the lines that fit in limit or else of the first, and 0 when no line ends.
func WholeLines(text []byte, limit int) int {
	if end := bytes.LastIndexByte(text[:min(len(text), limit)], '\n'); end >= 0 {
		return end + 1
	}
	return bytes.IndexByte(text, '\n') + 1
}

// emit is fileconsumer's callback. If ctx has ended when it returns, the same tokens come again in the next run.
func (f *Follower) emit(ctx context.Context, tokens [][]byte, attributes map[string]any, _ int64, offsets []int64) error {
	text := slices.Concat(tokens...)
	path, _ := attributes[attrs.LogFilePath].(string)
	cursor := readCursor(attributes, offsets[0])
	if cursor.File == "" {
		cursor.File = f.journal.identify(text)
	}
	defer func() { cursor.write(attributes) }()

	recovered := f.journal.recoveredProgress(cursor.File)
	for len(text) > 0 {
		at := cursor.End
		length := nextCut(text, at.Offset, recovered)
		piece, end := text[:length], at.Offset+int64(length)
		if end > recovered.Done {
			if err := f.handOver(ctx, cursor.File, path, at, piece); err != nil {
				return ignoreEnd(ctx, err)
			}
		}
		cursor.End, text = at.after(piece, f.maxLineBytes), text[length:]
	}
	return nil
}

// nextCut cuts where the run before did, so that a chunk which it may have handed over is the same
// chunk again, and the store knows it for a repeat.
func nextCut(text []byte, offset int64, recovered progress) int {
	for _, boundary := range []int64{recovered.Done, recovered.Pending} {
		if boundary > offset {
			return int(min(boundary-offset, int64(len(text))))
		}
	}
	if length := WholeLines(text, maxChunkBytes); length > 0 && len(text) > maxChunkBytes {
		return length
	}
	return len(text)
}

func (f *Follower) handOver(ctx context.Context, file, path string, at position, piece []byte) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	chunk, end := Chunk{path, at.Lines + 1, piece}, at.Offset+int64(len(piece))
	if at.InLongLine {
		_, chunk.Text, _ = bytes.Cut(piece, []byte("\n"))
		chunk.FirstLine++
	}
	f.journal.record(ctx, file, at.Offset, end)
	if err := f.deliver(ctx, chunk); err != nil {
		return err
	}
	f.journal.record(ctx, file, end, end)
	return nil
}

// ignoreEnd keeps fileconsumer from logging an orderly stop as a failure.
func ignoreEnd(ctx context.Context, err error) error {
	if errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}
