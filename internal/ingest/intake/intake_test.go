package intake

import (
	"errors"
	"fmt"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/otel/metric/noop"

	"github.com/spoor-apm/spoor/internal/model"
)

func newObserved() (*Counter, *Totals) {
	counter, totals := NewCounter(Instruments{Refused: noop.Int64Counter{}}), new(Totals)
	counter.CountIn(totals)
	return counter, totals
}

func TestARefusalIsCountedOnce(t *testing.T) {
	counter, totals := newObserved()
	ctx := Watch(t.Context())
	counter.Refused(ctx, "uav", "past_retention", "old", 2)
	counter.HandedOver(ctx, "uav", 5, errors.New("old"))
	counter.HandedOver(Watch(t.Context()), "uav", 7, errors.New("no broker"))
	_, refused := totals.List()
	require.Len(t, refused, 2)
	require.Equal(t, "past_retention 2, pipeline_failed 7", fmt.Sprintf("%s %d, %s %d", refused[0].Cause, refused[0].Count, refused[1].Cause, refused[1].Count))
}

func TestIngestHasStoppedWhileAllIsPushedBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		counter, totals := newObserved()
		answerFor := func(seconds int, err error) error {
			for range seconds {
				time.Sleep(time.Second)
				counter.HandedOver(Watch(t.Context()), "otlp", 1, err)
			}
			return totals.Stopped()
		}
		away := errors.New("no broker")
		require.NoError(t, answerFor(20, consumererror.NewPermanent(away)), "bad data is its sender's trouble")
		require.NoError(t, answerFor(9, away))
		require.NoError(t, answerFor(1, nil))
		require.NoError(t, answerFor(9, away), "overload is no stoppage")
		require.EqualError(t, answerFor(2, away), "ingest has stopped for 10s: no broker")
		time.Sleep(stoppedAfter)
		require.NoError(t, totals.Stopped(), "it lapses when nobody sends")

		totals.SetBlocked(StageMemory, away)
		time.Sleep(time.Hour)
		require.ErrorIs(t, totals.Stopped(), ErrStopped)
		totals.SetBlocked(StageMemory, nil)
		require.NoError(t, totals.Stopped())
	})
}

func TestWarningsOfFastClocksAreBoundedAndLapse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		counter, totals := newObserved()
		resource := pcommon.NewResource()
		counter.dated(resource, "logs", pcommon.NewTimestampFromTime(time.Now().Add(time.Minute)), time.Now())
		require.Empty(t, totals.Warnings())
		for i := range 2 * maxFastClocks {
			time.Sleep(time.Second)
			resource.Attributes().PutStr(model.AttrService, fmt.Sprint(1000+i))
			counter.dated(resource, "logs", math.MaxUint64, time.Now())
		}
		require.Len(t, totals.Warnings(), maxFastClocks)
		require.Regexp(t, "^1050 ", totals.Warnings()[0].Message)
		time.Sleep(fastClockLife)
		require.Empty(t, totals.Warnings())
	})
}
