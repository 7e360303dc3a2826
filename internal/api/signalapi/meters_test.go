package signalapi

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestArithmeticOnMeters(t *testing.T) {
	db, _ := storestest.Open(t)
	batch := pmetric.NewMetrics()
	for minute := range 4 {
		for i, pod := range []string{"a", "b"} {
			resource := batch.ResourceMetrics().AppendEmpty()
			require.NoError(t, resource.Resource().Attributes().FromRaw(map[string]any{"service.name": "shop", "service.instance.id": pod, "service.version": minute / 2}))
			list, at := resource.ScopeMetrics().AppendEmpty().Metrics(), pcommon.NewTimestampFromTime(storetest.Now.Add(time.Duration(minute-4)*time.Minute))
			add := func(name, unit string) pmetric.Metric {
				metric := list.AppendEmpty()
				metric.SetName(name)
				metric.SetUnit(unit)
				return metric
			}
			set := func(point pmetric.NumberDataPoint, value int) {
				point.SetTimestamp(at)
				point.SetIntValue(int64(value))
				require.NoError(t, point.Attributes().FromRaw(map[string]any{"code": 200 + i, "service": "db"}))
			}
			set(add("pool", "").SetEmptyGauge().DataPoints().AppendEmpty(), 2+17*(minute/2))
			set(add("age", []string{"s", "ms"}[i]).SetEmptyGauge().DataPoints().AppendEmpty(), 1+i)
			sent := add("sent", "By").SetEmptySum()
			sent.SetIsMonotonic(true)
			set(sent.DataPoints().AppendEmpty(), 60*(1+i)*(1+minute%2))
			wait := add("wait", "ms").SetEmptyHistogram().DataPoints().AppendEmpty()
			wait.SetTimestamp(at)
			wait.SetCount(uint64(10 * minute))
			wait.ExplicitBounds().FromRaw([]float64{10, 20})
			wait.BucketCounts().FromRaw([]uint64{uint64(10 * minute * (1 - i)), uint64(10 * minute * i), 0})
		}
	}
	_, err := db.Meters.WriteMetrics(t.Context(), batch)
	require.NoError(t, err)
	client := apitest.New(t, db, Mount)
	check := func(path string, want ...string) {
		t.Helper()
		var answer struct{ Series []series }
		client.GetJSON("/meters/"+path, &answer)
		var got []string
		for _, one := range answer.Series {
			line := string(one.Labels) + one.Unit
			for _, p := range one.Points {
				line += fmt.Sprint(" ", p.Value)
			}
			got = append(got, line)
		}
		require.Equal(t, want, got)
	}
	check("pool?instance=a&value=level", `{"code":"200","exported_service":"db","instance":"a","service":"shop"} 2 2 19 19`)
	check("pool?by=service", `{"service":"shop"} 4 4 38 38`)
	check("pool?by=-&combine=max&from=2026-12-01T11:58:00Z", `{} 19 19`)
	check("sent?value=rate&by=code", `{"code":"201"}By/s 2 2`, `{"code":"200"}By/s 1 1`)
	check("sent?value=rate&by=-&label=code=200&from=2026-12-01T11:59:00Z", `{}By/s 1`)
	check("wait?value=p25,p75&by=-", `{"p":"25"}ms 5 5`, `{"p":"75"}ms 15 15`)
	check("wait?value=rate&instance=a&by=-", `{}/s 0.16666666666666666 0.16666666666666666`)
	check("age?by=-&to=2026-12-01T11:56:00Z", `{"unit":"ms"} 2`, `{"unit":"s"} 1`)
	check("absent?value=p99")
	require.Contains(t, string(client.Get("/meters/pool?by=code&limit=1").Body), `"groups":2,"keys":["code","exported_service","instance","service"]`)
	for query, want := range map[string]string{"value=p99": "this is a gauge", "value=fast": "p50,p99.9", "combine=all": "sum, avg", "label=code": "KEY=VALUE", "by=-&limit=0": "limit"} {
		require.Contains(t, client.Get("/meters/pool?"+query).Failure(http.StatusBadRequest).Message, want)
	}
}
