package block

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
)

func TestClassesAgreeWithReadingEachSpan(t *testing.T) {
	readers := map[string]func(search.Span) string{
		"service": func(span search.Span) string { return model.ServiceOf(span) },
		"url":     func(span search.Span) string { return model.URL(span) + model.State(span) },
		"events":  func(span search.Span) string { return fmt.Sprint(span.EventValues(model.AttrEventName)) },
		"branches": func(span search.Span) string {
			if span.Failed() {
				return span.SpanID().String()
			} else if model.IsOutgoing(span.Kind()) {
				return span.Name()
			}
			return span.ScopeName()
		},
	}
	var rows Rows
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		reader, err := OpenSpans(EncodeSpans(model.Spans(spantest.New(seed, time.Unix(1e9, 0)).Batch(500)), Unlisted{}, MaxText).Stored, Copied)
		require.NoError(t, err)
		rows.Reset(reader)
		for position := range reader.Len() {
			if random.IntN(4) > 0 {
				rows.Positions = append(rows.Positions, position)
			}
		}
		for name, read := range readers {
			var values []string
			for index, class := range rows.Classify(func(span search.Span) { values = append(values, read(span)) }) {
				require.Equal(t, read(rows.Span(index)), values[class], name)
			}
			if name == "service" {
				assert.Less(t, len(values), len(rows.Positions), "spans share the work")
			}
		}

		want, got := map[[2]string]int{}, map[[2]string]int{}
		for index := range rows.Positions {
			for key, value := range rows.Span(index).Span().Span.Attributes().All() {
				want[[2]string{key, value.AsString()}]++
			}
		}
		rows.CountValues(func(string, int) bool { return true }, func(key, value string, spans search.Spans) { got[[2]string{key, value}] += spans.Count })
		require.Equal(t, want, got)
	}
}
