package search

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
)

// Scanner reads all that a query selects, a block at a time and in no order.
type Scanner interface {
	// Scan calls begin and then, from several goroutines, the visitor that it gave. It may begin again.
	Scan(ctx context.Context, query Query, sampling Sampling, begin func() func(*Batch) error) (Sample, error)
}

// Sample is what a scan read.
type Sample struct {
	// Share is 1 unless the scan sampled.
	Share float64
	// Slices is nil if nothing of the range is kept.
	Slices
}

// Sampling says how much a scan may read, and what to read where there is more.
type Sampling struct {
	// Most is in spans or lines. One of over BytesPerItem counts as several.
	Most int64
	// Step, if set, gives each step of the range a sample of its own.
	Step time.Duration
	// WholeTraces takes slices of time in place of single blocks. The batches then also have the spans
	// that start shortly before and after, with a weight of 0.
	WholeTraces bool
	// TroubleOnly reads just the blocks that have a failure, an exception or one of the TroubledTraces.
	TroubleOnly    bool
	TroubledTraces []pcommon.TraceID
	// FewTexts says that the scan may need no text of a span's attributes but its endpoint. It begins again if it does.
	FewTexts bool
	// Within, if set, are the slices of an earlier scan. Blocks outside them are left out.
	Within Slices
}

// BytesPerItem is the size at which a span or a line costs as much to fetch as to look at.
const BytesPerItem = 256

// Batch is the selected spans of one block, as columns. It is valid until its visit ends.
type Batch struct {
	// Starts are in nanoseconds since 1970.
	Starts    []int64
	Durations []time.Duration
	Failed    []bool
	// Weights say how many spans each stands for.
	Weights []float32
	Columns
}

// Slices are the stretches of time whose spans a scan counts.
type Slices interface {
	// TimeWeight is how much time each moment stands for, and 0 outside the slices.
	TimeWeight(at int64) float32
	// Spread moves a time from its slice to the same place in the time that the slice stands for.
	Spread(at int64) int64
	// Overlaps reports whether a stretch of time reaches into a slice.
	Overlaps(from, to int64) bool
}

// Keep drops the other spans from the batch.
func (b *Batch) Keep(kept []bool) {
	b.Starts, b.Durations, b.Failed, b.Weights = Kept(b.Starts, kept), Kept(b.Durations, kept), Kept(b.Failed, kept), Kept(b.Weights, kept)
	b.Columns.Keep(kept)
}

// Kept filters a column in place.
func Kept[T any](column []T, kept []bool) []T {
	length := 0
	for i, value := range column {
		if kept[i] {
			column[length] = value
			length++
		}
	}
	return column[:length]
}

// Holds tells of each span whether it passes a test, which is run as Classify runs its read.
func Holds(spans Columns, test func(Span) bool) []bool {
	var verdicts []bool
	classes := spans.Classify(func(span Span) { verdicts = append(verdicts, test(span)) })
	holds := make([]bool, len(classes))
	for i, class := range classes {
		holds[i] = verdicts[class]
	}
	return holds
}

// Columns reads the rest of a Batch's spans, only as far as it is asked to.
type Columns interface {
	// Span is valid until the next call.
	Span(index int) Span
	// Classify calls read for as few spans as it can: the others have the same values in all that it looked at.
	// For each span it gives the number of the call that stands for it, from 0. read must depend on the span alone.
	Classify(read func(Span)) []int32
	Keep(kept []bool)
	// CountValues counts the values of the spans' own attributes, for the keys that wanted takes. A value may come more than once.
	CountValues(wanted func(key string, spans int) bool, count func(key, value string, spans Spans))
}

// Spans sums up those of a batch that have something in common.
type Spans struct {
	Count int
	// First and Last are indexes.
	First, Last int
}

// Span is a stored span. Its texts, but for its resource's, lie in a buffer that the next block overwrites: clone one to keep it.
type Span interface {
	model.View
	SpanID() pcommon.SpanID
	ParentSpanID() pcommon.SpanID
	Resource() pcommon.Resource
	// HasEvents is also true for some spans that have none.
	HasEvents() bool
	Span() model.Span
}

// LineScanner is a Scanner for log lines. Of the query it heeds the range and the source.
type LineScanner interface {
	ScanLines(ctx context.Context, query Query, sampling Sampling, begin func() func(Lines) error) (Sample, error)
}

// Lines yields the selected lines of one block, each with the number of lines that it stands for.
type Lines func(yield func(Line, float32) bool)

// Line is a stored log line, valid until the next. Its texts are as a Span's.
type Line interface {
	model.LogView
	Start() int64
	Resource() pcommon.Resource
	// Template gives the constant parts of the body, and a number that the block's lines of that template share.
	Template() (constants []string, id rune)
	ShortNumbers(yield func(place int, digits string) bool)
}
