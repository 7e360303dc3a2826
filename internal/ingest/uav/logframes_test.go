package uav

import (
	"encoding/json"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// logPayload has lines that the agent read at 02:00:05 UTC.
func logPayload(lines string) string {
	return `[{time:1796090405000,host:"shop-01",ip:"192.0.2.9",svrid:"/opt/tomcat",tag:"L",ext:{"appurl":"http://192.0.2.10:8080/shop/"},` +
		`frames:{"shop":[{"MEId":"log","Instances":[{"id":"/logs/a.log","values":{"content":[` + lines + `]}}]}]}}]`
}

func translateLogFrames(payload string) *Batch {
	batch := NewBatch(&Settings{MaxLineBytes: 1 << 20}, time.Now())
	batch.AddLogFrames([]byte(payload), "sales")
	batch.Finish()
	return batch
}

func TestLogFrames(t *testing.T) {
	check := func(lines string, want ...string) {
		t.Helper()
		assert.Equal(t, want, describeRecords(translateLogFrames(logPayload(lines))))
	}
	check(`{"_lnum":"1","content":"`+traced+`2026-12-01 10:00:01,5 ERROR no"},{"_lnum":"2","content":"at A.b(A.java:1)"}`,
		`12-01 02:00:01.500 true ERROR "2026-12-01 10:00:01,5 ERROR no\nat A.b(A.java:1)"`)
	// The time of reading tells the zone, and stands in for a time that is missing.
	check(`{"content":"2026-12-01 10:00:03 INFO up"}`, `12-01 02:00:03.000 false INFO "2026-12-01 10:00:03 INFO up"`)
	check(`{"_timestamp":"1","user":"li","level":"WARN"}`, `12-01 02:00:05.000 false  "level=WARN user=li"`)

	batch := translateLogFrames(logPayload(`{"content":7},{"content":"kept"}`))
	assert.Equal(t, []int{1, 1}, []int{batch.Accepted, batch.Skipped})
	assert.Equal(t, map[string]any{
		"service.name": "shop", "service.instance.id": "192.0.2.10:8080", "service.namespace": "sales", "host.name": "shop-01", "spoor.protocol": "uav",
	}, batch.Logs.ResourceLogs().At(0).Resource().Attributes().AsRaw())
	assert.Contains(t, translateLogFrames("[{time:").Problems[0].Cause, "not the agent's frames of logs")
}

func TestQuotingKeysLeavesTextAlone(t *testing.T) {
	random, pieces := rand.New(rand.NewPCG(19, 2)), []string{`"`, `\`, ":", "key", ",", "{", "}", " ", "证", "\n"}
	for range 500 {
		text := ""
		for range random.IntN(12) {
			text += pieces[random.IntN(len(pieces))]
		}
		quoted, _ := json.Marshal(text)
		var got map[string]map[string]string
		require.NoError(t, json.Unmarshal(quoteKeys([]byte(`{ext:{`+string(quoted)+`:`+string(quoted)+`},frames:{}}`)), &got), text)
		require.Equal(t, map[string]map[string]string{"ext": {text: text}, "frames": {}}, got)
	}
}

func FuzzLogFrames(f *testing.F) {
	f.Add(logPayload(`{"_lnum":"1","content":"` + traced + `10:00:01,5 ERROR no"}`))
	f.Fuzz(func(t *testing.T, payload string) {
		batch := translateLogFrames(payload)
		require.LessOrEqual(t, batch.Logs.LogRecordCount(), batch.Accepted)
	})
}
