package demo

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/model"
)

var noon = time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)

func shopReleasingAtNoon() traffic { return traffic{rand.New(rand.NewPCG(1, 2)), noon} }

func TestTracesAreWellFormed(t *testing.T) {
	seen := map[*service]bool{}
	for protocol, traces := range shopReleasingAtNoon().between(noon.Add(-history/2), noon.Add(history/2)) {
		for _, root := range traces {
			require.Less(t, root.end.Sub(root.start), lag, "it would be reported before its end")
			root.walk(func(s *span) {
				seen[s.at.service] = true
				require.Equal(t, protocol, s.at.protocol)
				require.False(t, s.end.Before(s.start))
				if s.parent != nil && s.kind != kindConsume {
					require.False(t, s.start.Before(s.parent.start) || s.end.After(s.parent.end), "%v leaves its parent", s.endpoint)
				}
			})
		}
	}
	assert.Len(t, seen, len(services))
}

func TestTheIncidentBeginsWithTheRelease(t *testing.T) {
	charges := func(from time.Time) (success float64, mean time.Duration) {
		var count, failed int
		for _, root := range shopReleasingAtNoon().between(from, from.Add(10*time.Minute))[model.ProtocolOTLP] {
			root.walk(func(s *span) {
				if s.kind == kindServe && s.at.service == payments {
					count, mean = count+1, mean+s.end.Sub(s.start)
					if s.failed() {
						failed++
					}
				}
			})
		}
		return 1 - float64(failed)/float64(count), mean / time.Duration(count)
	}
	success, mean := charges(noon.Add(-11 * time.Minute))
	assert.InDelta(t, 1, success, 0)
	assert.Less(t, mean, 300*time.Millisecond)

	success, mean = charges(noon)
	assert.Less(t, success, 0.7)
	assert.Greater(t, mean, 1500*time.Millisecond)
}

func TestOnlyTheIncidentIsSlowOrFailingEnoughForAnAlarm(t *testing.T) {
	for _, traces := range shopReleasingAtNoon().between(noon.Add(-history), noon.Add(history)) {
		for _, root := range traces {
			if root.route == "/api/checkout" && root.end.After(noon) {
				continue
			}
			assert.Less(t, root.end.Sub(root.start), time.Second, root.route)
			assert.False(t, root.failed() && root.at.service != fulfilment, root.route)
		}
	}
}

func TestTheCartThrowsOnlyInItsNewRelease(t *testing.T) {
	shop := shopReleasingAtNoon()
	thrown := map[string]int{}
	for _, root := range shop.between(noon, noon.Add(incidentAge))[model.ProtocolOTLP] {
		root.walk(func(s *span) {
			if s.failure == noDiscount {
				thrown[shop.processAt(s.at, s.start).version]++
			}
		})
	}
	assert.Len(t, thrown, 1)
	assert.Greater(t, thrown["1.19.0"], 10)
}

func TestMetricsAreReportedOnceHoweverTimeIsCut(t *testing.T) {
	var pieces []time.Time
	for at := noon; at.Before(noon.Add(time.Minute)); at = at.Add(3 * time.Second) {
		pieces = append(pieces, metricTimes(at, at.Add(3*time.Second))...)
	}
	assert.Equal(t, []time.Time{noon, noon.Add(20 * time.Second), noon.Add(40 * time.Second)}, pieces)
}
