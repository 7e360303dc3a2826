package keyword

import (
	"cmp"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.yaml.in/yaml/v3"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
)

func lineWith(body string) model.Log {
	line := model.Log{Resource: pcommon.NewResource(), Scope: pcommon.NewInstrumentationScope(), Record: plog.NewLogRecord()}
	line.Record.Body().SetStr(body)
	return line
}

func loadLines(t testing.TB) map[string]model.Log {
	content, err := os.ReadFile("testdata/lines.yaml")
	require.NoError(t, err)
	var described map[string]struct {
		Body, Level, Scope, Trace string
		Service                   *string
		Number                    plog.SeverityNumber
		Attributes, Resource      map[string]any
	}
	require.NoError(t, yaml.Unmarshal(content, &described))
	lines := map[string]model.Log{}
	for label, d := range described {
		line, service := lineWith(d.Body), *cmp.Or(d.Service, new("shop"))
		require.NoError(t, line.Resource.Attributes().FromRaw(d.Resource))
		require.NoError(t, line.Record.Attributes().FromRaw(d.Attributes))
		for key, value := range map[string]string{model.AttrService: service, model.AttrInstance: service + "-1", model.AttrGroup: "retail"} {
			line.Resource.Attributes().PutStr(key, value)
		}
		line.Scope.SetName(d.Scope)
		line.Record.SetSeverityText(d.Level)
		line.Record.SetSeverityNumber(d.Number)
		if d.Trace != "" {
			line.Record.SetTraceID(model.TraceID(d.Trace))
			line.Record.SetSpanID(pcommon.SpanID{0x00, 0xf0, 0x67, 0xaa, 0x0b, 0xa9, 0x02, 0xb7})
		}
		lines[label] = line
	}
	return lines
}

// findsLine also checks that the store would not have skipped a line that matches.
func findsLine(t testing.TB, query string, filter Filter[model.LogView], line model.Log) bool {
	if filter.Match != nil && !filter.Match(line) {
		return false
	}
	require.GreaterOrEqual(t, line.Level().Number, filter.MinSeverity, query)
	requireIndexed(t, query, filter.Needs, line.TraceID(), line.Body()+" "+line.ScopeName(), line.Record.Attributes(), line.Resource.Attributes())
	return true
}

func TestLogCases(t *testing.T) { checkCases(t, "logcases.txt", loadLines(t), ParseLogs, findsLine) }

func TestWhatTheLogStoreIsTold(t *testing.T) {
	filter, err := ParseLogs(`"Connection refused" time*, level=warn error, -healthz, peer=db`)
	require.NoError(t, err)
	assert.Equal(t, plog.SeverityNumberWarn, filter.MinSeverity)
	assert.Equal(t, []string{"Connection refused", "time*"}, filter.Keywords)

	filter, err = ParseLogs(`"dial tcp * conn*", service=billing`)
	require.NoError(t, err)
	assert.Equal(t, search.Needs{{{Words: []string{"dial", "tcp"}}}, {{Words: []string{"billing"}}}}, filter.Needs)
}

func TestNeedsFollowFromMatch(t *testing.T) {
	random, lines := rand.New(rand.NewPCG(3, 4)), loadLines(t)
	heads := []string{"", "", "", "", "-", "!=", "body=", "body==", "level=", "level>=", "service=", "service==", "instance=", "scope=", "environment=", "peer=", "trace_id=", "span_id="}
	values := strings.Fields(`connection conn* *ion *n* c*n "" * "connection\ refused" 192.0.2.1* *.10 192.0.2.10 / 超 *时 cart *Exception: null unknown service unknown_service
		billing* shop pool staging main error warn 14 debug 4bf92f3577b34da6a3ce929d0e0e4736 [4bf92f3577b34da6a3ce929d0e0e4736] 00f067aa0ba902b7`)
	found := 0
	for range 3000 {
		var query strings.Builder
		for i := range 1 + random.IntN(3) {
			if i > 0 {
				query.WriteString(pick(random, "  +,", 1))
			}
			query.WriteString(heads[random.IntN(len(heads))] + values[random.IntN(len(values))])
		}
		found += checkAnyQuery(t, query.String(), lines, ParseLogs, findsLine)
	}
	assert.Greater(t, found, 1000)
}

// The quick ways through a body are held to slow and plain ones. U+212A and U+0130 are capitals of ASCII letters.
func TestBodiesAgainstPlainMatching(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	matches := 0
	for range 10_000 {
		keyword, body := pick(random, "aaBki/证é**?", 4), "/"+pick(random, "aAAbk\u212a\u0130 //证É", 10)+[]string{"", "\xff", "\xe8b"}[random.IntN(3)]
		var want bool
		switch phrase := words.Split(keyword); {
		case strings.Contains(keyword, "*"):
			whole := regexp.MustCompile("^" + strings.NewReplacer("*", ".*", "?", ".").Replace(strings.ToLower(keyword)) + "$")
			runes := []rune(strings.ToLower(body))
			var edges []int
			for i := range len(runes) + 1 {
				if i == 0 || i == len(runes) || !slices.Equal(words.Split(string(runes[i-1:i+1])), []string{string(runes[i-1 : i+1])}) {
					edges = append(edges, i)
				}
			}
			for i, from := range edges {
				want = want || slices.ContainsFunc(edges[i:], func(to int) bool { return whole.MatchString(string(runes[from:to])) })
			}
		case len(phrase) > 0:
			want = strings.Contains(" "+strings.Join(words.Split(body), " ")+" ", " "+strings.Join(phrase, " ")+" ")
		default:
			want = strings.Contains(body, keyword)
		}
		filter, err := ParseLogs(keyword)
		require.NoError(t, err)
		require.Equal(t, want, findsLine(t, keyword, filter, lineWith(body)), "%s on %q", keyword, body)
		if want {
			matches++
		}
	}
	assert.Greater(t, matches, 1000)
}

func TestAPhraseFindsTheLineThatItCameFrom(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 2000 {
		body := "a" + pick(random, `ab1 \"'*?+,=@-“”＂＊＼，`, 8)
		filter, err := ParseLogs(Phrase(body))
		require.NoError(t, err, body)
		require.True(t, filter.Match(lineWith(body)), body)
	}
}

func TestLogHints(t *testing.T) {
	check := hintChecker(t, ParseLogs)
	check(`connection refused, level=error`, true, "A space is OR", "connection+refused, level=error")
	check(`service:cart timeout`, true, "another value of service", "service:cart, timeout")
	check(`http.route="not found"`, true, "even in quotes", `http.route="not\ found"`)
	check(`NullPointer`, false, "whole words", "*NullPointer*")
	check(`GET -200`, true, "A space is OR", "GET+-200")
	check(`GET, -200`, true, "minus", `GET, -"200"`)
	check(`[main] opened (size=4, wait=0ms)`, false, "piece of a line", `"[main] opened (size=4, wait=0ms)"`)
	check(`connect: Connection refused`, true, "piece of a line", `"connect: Connection refused"`)
	check(`level=info, size=4`, false, `No line is known to have the key "size"`, `level=info, "size=4"`)
	check(`timeout !=healthz`, true, "A comma ends", "timeout, body!=healthz")
	check(`msg=timeout`, false, "Did you mean", "body=timeout")
	check(`http.route:/cart`, false, "in the body", "http.route=/cart")
	check(`instance:192.0.2.1, a.b`, false, "in the body", "instance=192.0.2.1, a.b")
	check(`error=true`, false, "has a level", "level>=error")
	check(`level=eror`, false, "The levels are", "")
	check(`00f067aa0ba902b7`, false, "id of a span", "span_id=00f067aa0ba902b7")
	for _, sound := range []string{`timeout`, `"connection refused"`, `level: error, timeout`, `level:error timeout`, `service="cart shop"`, `a+b -c`, `body=~"(a|b)" c`} {
		check(sound, true, "", "")
	}
}

const longBody = `14:02:11.503 INFO  t.s.TravelServiceImpl#451 [getRouteByRouteId][Get Route By Id][Route ID: 92708982-77af-4318-be25-57ccb0ff69ad] `

func TestMatchingALineDoesNotAllocate(t *testing.T) {
	var line model.LogView = lineWith(longBody)
	filter, err := ParseLogs(`"get route"+*Impl+travel* absent, -healthz, level!=debug, service!=cart`)
	require.NoError(t, err)
	require.True(t, filter.Match(line))
	assert.Zero(t, testing.AllocsPerRun(100, func() { filter.Match(line) }))
}

func BenchmarkBody(b *testing.B) {
	var line model.LogView = lineWith(strings.Repeat(longBody, 4) + "timeout")
	for _, query := range []string{"timeout", "error", `"connection refused"`, "*Exception", "time*"} {
		filter, err := ParseLogs(query)
		require.NoError(b, err)
		b.Run(query, func(b *testing.B) {
			for b.Loop() {
				filter.Match(line)
			}
		})
	}
}
