package metricapi

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

func TestLabelledMetricsHaveASeriesForEachLabel(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	request := func(ago time.Duration, ms int, status string, tenant ...string) {
		f.span("orders", "/pay", ptrace.SpanKindServer, ago, ms, append([]string{"http.response.status_code", status}, tenant...)...)
	}
	request(2*time.Minute, 100, "200", "tenant", "a\x00")
	request(2*time.Minute, 301, "200", "tenant", "a\x00")
	f.flush()
	request(2*time.Minute, 50, "404", "tenant", "b")
	request(2*time.Minute, 9000, "503") // a third status in the minute, and no tenant
	request(time.Minute, 10, "503", "tenant", "b")
	f.flush()

	read := func(path string) (points []string) {
		var answer struct{ Series []series }
		f.GetJSON(path, &answer)
		for _, one := range answer.Series {
			for _, p := range one.Points {
				points = append(points, fmt.Sprint(one.Entity, " ", one.Labels["n"], " ", now.Sub(p.Time), " ", p.Value))
			}
		}
		return points
	}
	statuses := []string{"orders 200 2m0s 2", "orders 404 2m0s 1", "orders 503 1m0s 1"}
	assert.Equal(t, statuses, read("/metrics/by_status"))
	assert.Equal(t, statuses, read("/metrics/by_status?entity=orders"))
	assert.Equal(t, []string{"orders a\uFFFD 2m0s 200", "orders b 2m0s 50", "orders b 1m0s 10"}, read("/metrics/by_tenant?service=orders"))
	assert.Equal(t, []string{"orders  2m0s 4", "orders  1m0s 1"}, read("/metrics/service_cpm?entity=orders"))

	var inSQL []string
	require.NoError(t, f.db.Reads.QueryRow(t.Context(), `
		SELECT array_agg(label || '=' || value ORDER BY label) FROM spoor.metrics WHERE name = 'by_status'`).Scan(&inSQL))
	assert.Equal(t, []string{"200=2", "404=1", "503=1"}, inSQL)

	for line, cause := range map[string]string{
		"labelCount()":                "write labelCount(httpResponseStatusCode)",
		"labelCount(name, 0)":         "from 1 to 1000",
		`labelCount("x")`:             "must be a field",
		"labelAvg(name, nosuch)":      `no field "nosuch"`,
		"labelAvg(name, status, 100)": "needs a number",
	} {
		_, _, err := oal.Load("m = from(Service.*)." + line + ";")
		assert.ErrorContains(t, err, cause)
	}
}
