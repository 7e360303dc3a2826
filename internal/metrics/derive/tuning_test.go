package derive_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/ingest/sampling"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
)

func TestANewApdexThresholdAppliesToAKnownService(t *testing.T) {
	r := newRig(t, "")
	r.send(server("a", "/x", 1, 0).taking(300))
	r.Tune(func(tuning *derive.Tuning) { tuning.Apdex = derive.Thresholds{"a": 100} })
	r.send(server("a", "/x", 2, 0).taking(300).starting(60_000))
	r.expect("service_apdex", values{"a": {10000, 5000}})
}

func TestSlowThresholdsPickTheStatements(t *testing.T) {
	parse := func(text string) derive.SlowThresholds {
		thresholds, err := derive.ParseSlowThresholds(text)
		require.NoError(t, err)
		return thresholds
	}
	require.Equal(t, derive.SlowThresholds{"default": 10 * time.Second, "mysql": 0}, parse(" MySQL : 0,\n"))
	for _, text := range []string{"200", "default:0.5", "default:200ms", "default=200", `"default:200"`, "default:-1", "default：200"} {
		_, err := derive.ParseSlowThresholds(text)
		require.ErrorContains(t, err, "as in default:200,mongodb:50", text)
	}

	listed := func(tuning derive.Tuning) map[string]bool {
		r := newRig(t, "", func(settings *derive.Settings) { settings.Tuning = tuning })
		call := func(id uint64, system, statement string, ms int) span {
			return client("a", id, 0, attrs{"db.system": system, "db.statement": statement, "server.address": system}).taking(ms)
		}
		r.send(call(1, "postgresql", "at", 300), call(2, "postgresql", "over", 301), call(3, "MongoDB", "find", 51),
			call(4, "redis", "GET k", 11), call(5, "redis", "SET k", 11))
		isSlow := map[string]bool{}
		for _, flush := range r.Take(true) {
			for _, statement := range flush.Statements {
				isSlow[statement.Text] = !statement.IsQuick()
			}
		}
		return isSlow
	}
	require.Equal(t, map[string]bool{"at": true, "over": true, "find": false, "GET k": false, "SET k": false}, listed(derive.Tuning{}))
	require.Equal(t, map[string]bool{"over": true, "find": true, "GET k": true},
		listed(derive.Tuning{SlowDatabase: parse("default:300,mongodb:50"), SlowCacheRead: parse("redis:10"), SlowCacheWrite: parse("default:20")}))
}

func newSamplingRig(t *testing.T, text string) *rig {
	policy, err := sampling.Parse(text)
	require.NoError(t, err)
	return newRig(t, "", func(settings *derive.Settings) { settings.Sampling, settings.KeepFailed = policy, true })
}

func TestASampledBatchThatIsOfferedAgainCountsWholeAndOnce(t *testing.T) {
	r := newSamplingRig(t, "default: {rate: 0}")
	traces, attempts := r.batch(server("a", "/x", 1, 0).in(1), server("a", "/x", 2, 0).in(2).failing()), 0
	next, err := consumer.NewTraces(func(_ context.Context, kept ptrace.Traces) error {
		require.Equal(t, 1, kept.SpanCount())
		if attempts++; attempts == 1 {
			return errors.New("the database is away")
		}
		return nil
	})
	require.NoError(t, err)
	require.Error(t, r.Traces(t.Context(), traces, next))
	require.NoError(t, r.Traces(t.Context(), traces, next))
	require.NoError(t, r.Traces(t.Context(), traces, next))
	r.expect("service_cpm", values{"a": {2}})
	r.expect("service_sla", values{"a": {5000}})
	require.EqualValues(t, 1, r.Counts().SampledOut)
}

func TestOnlySpansThatWereKeptAreAmended(t *testing.T) {
	r := newSamplingRig(t, "services: [{name: dropped, rate: 0}]")
	for i, service := range []string{"kept", "dropped"} {
		r.send(server(service, "inner", 2, 1).in(uint64(i)))
		r.send(server(service, "/outer", 1, 0).in(uint64(i)).taking(5))
	}
	var amended []any
	for _, flush := range r.Take(true) {
		for _, amendment := range flush.Amendments {
			amended = append(amended, amendment.TraceID)
		}
	}
	require.Equal(t, []any{traceID(0)}, amended)
}
