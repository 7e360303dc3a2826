package keyword

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

func TestAValuesConditionSelectsItAlone(t *testing.T) {
	const alphabet = `ab5 ,+*?@=<>!~"'\()“”＼，证.-:`
	random := rand.New(rand.NewPCG(7, 0))
	with := func(key, value string) model.Span {
		span := model.Span{Resource: pcommon.NewResource(), Scope: pcommon.NewInstrumentationScope(), Span: ptrace.NewSpan()}
		span.Span.Attributes().PutStr(key, value)
		return span
	}
	for round := range 5000 {
		key, value, other := pick(random, alphabet, 4), pick(random, alphabet, 6), pick(random, alphabet, 6)
		if round%5 == 0 {
			key = []string{"error", "service", "status", "has", "trace_id"}[random.IntN(5)]
		}
		condition := Key(key).Equals(value)
		filter, err := Parse(condition)
		require.NoError(t, err, condition)
		require.True(t, filter.Match(with(key, value)), condition)
		require.Equal(t, other == value, filter.Match(with(key, other)), "%s on %q", condition, other)
	}
}
