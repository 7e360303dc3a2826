package block

import (
	"math"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
)

func sample(seed uint64, n int) []model.Span {
	return model.Spans(spantest.New(seed, time.Unix(1_800_000_000, 0)).Batch(n))
}

func decodeAll(reader *Reader) []model.Span {
	spans := make([]model.Span, reader.Len())
	for i := range spans {
		row := reader.Row(i)
		spans[i] = row.Span()
	}
	return spans
}

func roundTrip(t *testing.T, spans []model.Span) (Block, *Reader) {
	encoded := EncodeSpans(spans, Unlisted{}, MaxText)
	require.Len(t, spans, int(encoded.Rows))
	reader, err := OpenSpans(encoded.Stored, Copied)
	require.NoError(t, err)
	require.Equal(t, spantest.Exact(spans), spantest.Exact(decodeAll(reader)))
	require.NoError(t, reader.Err())
	return encoded, reader
}

func TestEverythingComesBack(t *testing.T) {
	for seed := range uint64(60) {
		roundTrip(t, sample(seed, 1+int(seed*seed)%MaxSpans))
	}
}

func TestExtremeAndCoarseTimesComeBack(t *testing.T) {
	for _, starts := range [][]uint64{{0, math.MaxUint64, 1 << 63}, {5e6, 9e6, 1e15}, {7, 1007, 3007}, {7, 1e6 + 7, 1e6 + 8}} {
		spans := sample(1, len(starts))
		for i, start := range starts {
			spans[i].Span.SetStartTimestamp(pcommon.Timestamp(start))
		}
		roundTrip(t, spans)
	}
}

func TestRowsReadLikeSpansAndTheirWordsAreIndexed(t *testing.T) {
	encoded, reader := roundTrip(t, sample(7, 700))
	terms := termsOf(encoded)
	require.Len(t, terms, len(encoded.Terms)/4, "terms are distinct")
	want := Summary{Rows: 700, StartMin: math.MaxInt64}
	for i, span := range decodeAll(reader) {
		row := reader.Row(i)
		require.Equal(t,
			[]any{span.Name(), span.Kind(), span.Type(), span.Failed(), span.Duration(), span.ScopeName(), span.TraceID()},
			[]any{row.Name(), row.Kind(), row.Type(), row.Failed(), row.Duration(), row.ScopeName(), row.TraceID()})
		texts := []string{span.Name(), span.ScopeName(), span.Span.Status().Message()}
		for _, key := range []string{"a", "b", "", "absent", model.AttrService} {
			wantText, wantFound := span.Attribute(key)
			text, found := row.Attribute(key)
			require.Equal(t, []any{wantText, wantFound}, []any{text, found})
			resourceText, _ := span.ResourceAttribute(key)
			texts = append(texts, text, resourceText)
		}
		for _, word := range words.Split(strings.Join(texts, " ")) {
			require.True(t, terms[WordTerm(word)], word)
		}
		require.True(t, terms[TraceTerm(span.TraceID())])
		require.Contains(t, reader.Trace(span.TraceID()), row)
		want.StartMin, want.StartMax = min(want.StartMin, row.Start()), max(want.StartMax, row.Start())
		want.addSpan(int64(span.Duration()), model.IsRequest(span.Type(), span.Kind()), span.Failed())
	}
	require.Equal(t, want, encoded.Summary)
	require.Empty(t, reader.Trace(model.TraceID("absent")))
}

func TestLargeSpansEndABlockEarly(t *testing.T) {
	spans := sample(3, 10)
	for _, span := range spans {
		span.Span.Attributes().PutStr("body", strings.Repeat(span.Span.SpanID().String(), MaxText/2/16))
	}
	require.EqualValues(t, 2, EncodeSpans(spans, Unlisted{}, MaxText).Rows)
}

func TestAnyChangedByteIsDamage(t *testing.T) {
	stored := EncodeSpans(sample(4, 3), Unlisted{}, MaxText).Stored
	for _, part := range [][]byte{stored.Numbers, stored.Dictionary} {
		for i := range part {
			part[i] ^= 1
			_, err := OpenSpans(stored, Copied)
			require.ErrorIs(t, err, ErrDamaged)
			part[i] ^= 1
		}
	}
	_, err := OpenSpans(stored, Copied)
	require.NoError(t, err)
}

// The hashes are in stored indexes.
func TestTermsNeverChange(t *testing.T) {
	require.Equal(t, []uint32{0xfa4974fb, 0x8cf52011, 0x4cbbd8ca}, []uint32{WordTerm("orders"), TraceTerm([16]byte{1}), LogTraceTerm([16]byte{1})})
}

func FuzzOpen(f *testing.F) {
	for seed := range uint64(4) {
		encoded := EncodeSpans(sample(seed, 6), Unlisted{}, MaxText)
		f.Add(encoded.Numbers, string(encoded.Dictionary))
	}
	f.Fuzz(func(t *testing.T, numbers []byte, dictionary string) {
		reader, err := OpenSpans(Stored{Version: 1, Numbers: numbers, Dictionary: []byte(dictionary)}, Copied)
		if err != nil {
			require.ErrorIs(t, err, ErrDamaged)
			return
		}
		// Whatever was read, damaged or not, must be spans that a block can hold again.
		roundTrip(t, decodeAll(reader))
	})
}

func TestADetachedSpanDoesNotPointIntoItsBlock(t *testing.T) {
	encoded := EncodeSpans(sample(3, 300), Unlisted{}, MaxText)
	reader, err := OpenSpans(encoded.Stored, Copied)
	require.NoError(t, err)
	// The text is changed under the reader, to show what still refers to it.
	text := unsafe.Slice(unsafe.StringData(reader.text), len(reader.text))
	detached := make([]model.Span, reader.Len())
	for i := range detached {
		row := reader.Row(i)
		require.Greater(t, row.Bytes(), new(ptrace.ProtoMarshaler).SpanSize(row.Span().Span))
		detached[i] = row.Detached()
	}
	clear(text)
	reader, err = OpenSpans(encoded.Stored, Copied)
	require.NoError(t, err)
	for i, want := range decodeAll(reader) {
		require.Equal(t, bytesOf(t, want), bytesOf(t, detached[i]))
	}
}

func bytesOf(t *testing.T, span model.Span) []byte {
	traces := ptrace.NewTraces()
	resource := traces.ResourceSpans().AppendEmpty()
	span.Resource.CopyTo(resource.Resource())
	scope := resource.ScopeSpans().AppendEmpty()
	span.Scope.CopyTo(scope.Scope())
	span.Span.CopyTo(scope.Spans().AppendEmpty())
	encoded, err := new(ptrace.ProtoMarshaler).MarshalTraces(traces)
	require.NoError(t, err)
	return encoded
}
