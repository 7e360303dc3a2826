package graphqlapi

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func repeated(count int, format string) string {
	var all strings.Builder
	for i := range count {
		fmt.Fprintf(&all, format+" ", i, i+1)
	}
	return all.String()
}

func TestDocuments(t *testing.T) {
	f := newFixture(t)
	f.check(`version checkHealth { score } getRecordsTTL { trace coldTrace } listLayerLevels { layer }`, `10.4.0-spoor-1.2,{0},{7,-1},[]`)
	assert.Contains(t, f.ask(`__type(name: "Query") { fields { name } }`), "{queryAlarms}")
	assert.Contains(t, f.ask(`__schema { types { name fields { args { type { `+strings.Repeat("ofType { ", 9)+`name`+strings.Repeat(" }", 14)), "Duration")
	assert.Empty(t, f.post("{"+repeated(maxFields, "a%d_%d: version")+"}", nil).Errors)

	f.refuses("{"+repeated(maxFields+1, "a%d_%d: version")+"}", "more than 3000 fields")
	f.refuses(strings.Repeat("{ a ", maxDepth+1)+strings.Repeat("}", maxDepth+1), "more than 20 fields deep")
	f.refuses(strings.Repeat("{ a ", 100_000), "nesting depth")
	f.refuses("{"+strings.Repeat(" a", 100_000), "token limit")
	f.refuses("{ ...f0 }"+repeated(40, "fragment f%d on Query { ...f%d ...f%[2]d }"), "spreads fragments")
	f.refuses("{ ...f } fragment f on Query { ...f }", "into itself")
	f.refuses("{ listServices {"+repeated(maxRepeats+1, "a%d_%d: name")+"} }", "more than 4 aliases")
	f.refuses("{ queryTrace(traceId: 1) { a: spans { ...f } b: spans { ...f } } } fragment f on Span { a: peer b: peer c: peer }", "more than 4 aliases")
	f.refuses("{ "+strings.Repeat("a", 129)+": version }", "longer than 128")
	f.refuses(`{ queryEBPFProfilingTasks { taskId } }`, "Spoor has no eBPF")
	f.refuses(`{ getAllTemplates { id } }`, "Spoor has no dashboard templates")
	f.refuses(`{ nothing }`, `Cannot query field "nothing"`)
	f.refuses(``, "no operations")
	f.headers = map[string]string{"Content-Type": "text/plain"}
	f.refuses(`{ version }`, "application/json")
	f.headers, f.path = nil, "/"
	f.refuses(`{ version }`, "POST /")
}

func TestNoOperationIsBothServedAndSaidToBeLacking(t *testing.T) {
	for _, name := range strings.Split(newFixture(t).ask(`__type(name: "Query") { fields { name } }`), ",") {
		assert.Empty(t, lackBehind(name), name)
	}
}

func TestAnAnswerKeepsToTheMemoryOfQueries(t *testing.T) {
	f := newFixture(t)
	query := "{" + repeated(500, "a%d_%d: listMetrics { name type }") + "}"
	f.memory.Resize(1 << 20)
	f.check(`listMetrics(regex: "service_sla") { name }`, `[{service_sla}]`)
	refused := f.post(query, nil)
	assert.Equal(t, http.StatusUnprocessableEntity, refused.status)
	require.Len(t, refused.Errors, 1)
	assert.Equal(t, "too_large", refused.Errors[0].Extensions["code"])
}
