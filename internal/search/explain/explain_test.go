package explain_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/explain"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func explainWindow(t *testing.T, db *stores.All, from time.Time, service string) explain.Explanation {
	answer, err := db.Explainer.Explain(t.Context(), explain.Query{From: from, To: from.Add(window - 1), BaselineFrom: from.Add(-window), Service: model.ServiceID{Name: service}})
	require.NoError(t, err)
	return answer
}

func TestPlantedFaults(t *testing.T) {
	db, _ := storestest.Open(t)
	s, from := &shop{Rand: rand.New(rand.NewPCG(17, 0))}, storetest.Now.Add(-20*time.Hour)
	// check is given the kind of the first cause, and texts that the culprit's causes hold.
	check := func(fault string, kind explain.Kind, texts ...string) {
		t.Helper()
		culprits := []string{"orders", []string{"cart", "stock", "payments"}[s.IntN(3)]}
		if fault == "lag" {
			culprits = []string{"audit", "mailer"}
		}
		for _, culprit := range culprits {
			s.fault, s.culprit, from = "", "", from.Add(30*time.Minute)
			s.run(t, db, from.Add(-window), 120)
			s.fault, s.culprit = fault, culprit
			s.run(t, db, from, 120)
			causes := explainWindow(t, db, from, "").Causes
			require.NotEmpty(t, causes, "%s in %s", fault, culprit)
			assert.Equal(t, []any{culprit, kind}, []any{causes[0].Service, causes[0].Kind}, "%s: %+v", fault, causes)
			var told string
			for _, cause := range causes {
				if cause.Service == culprit {
					told += cause.Summary + "\n"
				}
			}
			for _, text := range texts {
				assert.Contains(t, told, strings.ReplaceAll(text, "CULPRIT", culprit), fault)
			}
			if kind != explain.LogsNew {
				spans, err := db.Spans.Trace(t.Context(), model.TraceID(causes[0].TraceID))
				require.NoError(t, err)
				require.NotEmpty(t, spans, fault)
				assert.False(t, spans[0].Span.StartTimestamp().AsTime().Before(from), "the example is of the period")
			}
		}
	}
	check("work", explain.SelfTime, "the self time of POST /CULPRIT")
	check("instance", explain.SelfTime, `"instance=CULPRIT-1"`)
	check("customer", explain.SelfTime, `"customer=c3"`)
	check("statement", explain.Statement, "SELECT * FROM CULPRIT WHERE id = ?")
	check("new statement", explain.Statement, "SELECT * FROM audit WHERE id = ?", "from version 1.0 to 1.1")
	check("many queries", explain.CallsNew, "41 times, up from 1")
	check("wire", explain.WireTime, "to CULPRIT is")
	check("errors", explain.Errors, "no row <*>")
	check("down", explain.Errors, "CULPRIT does not answer", "connection refused")
	check("no query", explain.CallsMissing, "SELECT * FROM CULPRIT WHERE id = ?", "in 0% of traces, against 100% before")
	check("no line", explain.LogsMissing, "stored order <*>")
	check("error lines", explain.LogsNew, "cannot renew lease <*>")
	check("named errors", explain.Errors, "no user", "or the like")
	check("lag", explain.WireTime, "to CULPRIT is 8")
	s.errorsOnly = true
	check("error lines", explain.LogsNew, "cannot renew lease <*>")
	check("lines of lost traces", explain.LogsNew, "cannot renew lease <*>")
}

func TestADeploymentIsToldWithItsTime(t *testing.T) {
	db, _ := storestest.Open(t)
	s, from := &shop{Rand: rand.New(rand.NewPCG(20, 0)), culprit: "cart"}, storetest.Now.Add(-10*time.Hour)
	// check is given the versions that run in the two windows of the baseline, and in the period.
	check := func(want string, versions ...string) {
		t.Helper()
		from = from.Add(time.Hour)
		for i, running := range versions {
			s.fault, s.version = []string{"", "", "work"}[i], func() string { return string(running[s.IntN(len(running))]) }
			s.run(t, db, from.Add(time.Duration(i-2)*window), 100)
		}
		answer, err := db.Explainer.Explain(t.Context(), explain.Query{From: from, To: from.Add(window)})
		require.NoError(t, err)
		last := answer.Causes[len(answer.Causes)-1]
		assert.Contains(t, last.Summary, want)
		assert.WithinDuration(t, from, last.Evidence.Time, 30*time.Second, want)
	}
	check("cart went from version 1 to 2", "1", "1", "2")
	check("cart went from version 2 to 1", "1", "2", "1")
	check("cart finished going from version 1 to 2", "1112", "1112", "2")
}

func TestQuietTimesHaveNoCause(t *testing.T) {
	db, _ := storestest.Open(t)
	s, from := &shop{Rand: rand.New(rand.NewPCG(18, 0))}, storetest.Now.Add(-10*time.Hour)
	s.run(t, db, from.Add(-window), 100)
	for round := range 30 {
		s.run(t, db, from, []int{20, 100, 400}[s.IntN(3)])
		answer := explainWindow(t, db, from, "")
		assert.Empty(t, answer.Causes, "round %d", round)
		assert.Empty(t, answer.Hint)
		from = from.Add(window)
	}
	assert.Contains(t, explainWindow(t, db, from.Add(time.Hour), "").Hint, "baseline has no spans")
}

func TestAServiceNarrowsTheSearchAndRecoveryIsNoCause(t *testing.T) {
	db, _ := storestest.Open(t)
	s, from := &shop{Rand: rand.New(rand.NewPCG(19, 0))}, storetest.Now.Add(-time.Hour)
	s.run(t, db, from.Add(-window), 150)
	s.fault, s.culprit = "work", "payments"
	s.run(t, db, from, 150)
	s.fault = ""
	s.run(t, db, from.Add(window), 150)
	assert.Equal(t, "payments", explainWindow(t, db, from, "orders").Causes[0].Service)
	assert.Empty(t, explainWindow(t, db, from, "cart").Causes)
	assert.Empty(t, explainWindow(t, db, from.Add(window), "").Causes)

	late, err := db.Explainer.Explain(t.Context(), explain.Query{From: from.Add(window * 4 / 5), To: from.Add(window), BaselineFrom: from.Add(-window / 4)})
	require.NoError(t, err)
	require.NotEmpty(t, late.Causes, "most of this baseline has the fault")
	assert.Contains(t, late.Causes[0].Summary, "began before the period")

	db.Questions.Limits.Nodes = 600
	sampled := explainWindow(t, db, from, "")
	assert.False(t, sampled.Exact)
	assert.Equal(t, "payments", sampled.Causes[0].Service)
}
