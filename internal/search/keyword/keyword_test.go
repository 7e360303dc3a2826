package keyword

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.yaml.in/yaml/v3"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
)

func loadSpans(t testing.TB) map[string]model.Span {
	content, err := os.ReadFile("testdata/spans.yaml")
	require.NoError(t, err)
	var described map[string]struct {
		Name, Service, Trace string
		Kind                 ptrace.SpanKind
		Duration             time.Duration
		Failed               bool
		Attributes           map[string]any
	}
	require.NoError(t, yaml.Unmarshal(content, &described))
	spans := map[string]model.Span{}
	for label, d := range described {
		span := model.Span{Resource: pcommon.NewResource(), Scope: pcommon.NewInstrumentationScope(), Span: ptrace.NewSpan()}
		service := cmp.Or(d.Service, "shop")
		require.NoError(t, span.Resource.Attributes().FromRaw(map[string]any{model.AttrService: service, model.AttrInstance: service + "-1", model.AttrGroup: "retail"}))
		require.NoError(t, span.Span.Attributes().FromRaw(d.Attributes))
		span.Span.SetName(cmp.Or(d.Name, "GET"))
		span.Span.SetKind(cmp.Or(d.Kind, ptrace.SpanKindServer))
		span.Span.SetTraceID(model.TraceID(cmp.Or(d.Trace, label)))
		span.Span.SetParentSpanID(pcommon.SpanID{1})
		span.Span.SetEndTimestamp(pcommon.Timestamp(d.Duration))
		if d.Failed {
			span.Span.Status().SetCode(ptrace.StatusCodeError)
		}
		spans[label] = span
	}
	return spans
}

// loadCases gives each query with what is expected of it.
func loadCases(t testing.TB, file string) (cases [][2]string) {
	content, err := os.ReadFile("testdata/" + file)
	require.NoError(t, err)
	for line := range strings.Lines(string(content)) {
		if strings.TrimSpace(line) != "" && !strings.HasPrefix(line, "#") {
			query, want, ok := strings.Cut(line, " ->")
			require.True(t, ok, line)
			cases = append(cases, [2]string{query, strings.TrimSpace(want)})
		}
	}
	return cases
}

// finds also checks that the index would not have skipped a span that matches.
func finds(t testing.TB, query string, filter Filter[model.View], span model.Span) bool {
	if filter.FailedOnly && !span.Failed() || span.Duration() < filter.MinDuration || filter.Match != nil && !filter.Match(span) {
		return false
	}
	requireIndexed(t, query, filter.Needs, span.TraceID(), span.Name(), span.Span.Attributes(), span.Resource.Attributes())
	return true
}

func requireIndexed(t testing.TB, query string, needs search.Needs, trace pcommon.TraceID, text string, holders ...pcommon.Map) {
	indexed := words.Split(text)
	for _, attributes := range holders {
		for _, value := range attributes.All() {
			indexed = append(indexed, words.Split(value.AsString())...)
		}
	}
	for _, clause := range needs {
		require.True(t, slices.ContainsFunc(clause, func(term search.Term) bool {
			return (term.TraceID == [16]byte{} || term.TraceID == trace) &&
				!slices.ContainsFunc(term.Words, func(word string) bool { return !slices.Contains(indexed, word) })
		}), "%q matches an item that has only %q, but needs %v", query, indexed, clause)
	}
}

func TestCases(t *testing.T) { checkCases(t, "cases.txt", loadSpans(t), Parse, finds) }

func checkCases[Item, Compiled any](t *testing.T, file string, items map[string]Item, parse func(string) (Compiled, error), finds func(testing.TB, string, Compiled, Item) bool) {
	for _, c := range loadCases(t, file) {
		query, want := c[0], c[1]
		filter, err := parse(query)
		if mistake, ok := strings.CutPrefix(want, "!"); ok {
			position, message, _ := strings.Cut(mistake, " ")
			var got *SyntaxError
			if assert.ErrorAs(t, err, &got, query) {
				assert.Equal(t, position, strconv.Itoa(got.Position), query)
				assert.Contains(t, got.Message, message, query)
			}
		} else if assert.NoError(t, err, query) {
			found := slices.DeleteFunc(slices.Sorted(maps.Keys(items)), func(label string) bool { return !finds(t, query, filter, items[label]) })
			assert.Equal(t, want, strings.Join(found, " "), query)
		}
	}
}

func TestWhatTheStoreIsTold(t *testing.T) {
	check := func(query, want string) {
		t.Helper()
		filter, err := Parse(query)
		require.NoError(t, err)
		var clauses []string
		for _, clause := range filter.Needs {
			var terms []string
			for _, term := range clause {
				terms = append(terms, cmp.Or(strings.Join(term.Words, "+"), term.LongEventValue, "trace"))
			}
			clauses = append(clauses, strings.Join(terms, " "))
		}
		assert.Equal(t, want, strings.Join(clauses, ", "), query)
	}
	check(`a+B/c d, order.id=="7-1"`, "a+b+c d, 7+1 order.id")
	check(`*/cert/que*`, "cert")
	check(`get/*/x?z/last`, "get+last")
	check(`*证书*`, "证+书")
	check(`a *b*`, "")
	check(`state=500, node=a, url!=b, url=~c`, "")
	check(`4bf92f3577b34da6a3ce929d0e0e4736`, "4bf92f3577b34da6a3ce929d0e0e4736 trace")

	filter, err := Parse("error=true, duration>=1s, duration>2s")
	require.NoError(t, err)
	assert.Equal(t, Filter[model.View]{FailedOnly: true, MinDuration: 2*time.Second + 1, Fields: []string{"error", "duration", "duration"}}, filter)
}

func knownKeys() ([]string, error) {
	return []string{"http.route", "http.response.status_code", "shop.order.id", "deployment.environment.name", "db.statement", "db.query.text", "http.method"}, nil
}

func hintChecker[V model.Item](t *testing.T, parse func(string) (Filter[V], error)) func(query string, found bool, message, meant string) {
	return func(query string, found bool, message, meant string) {
		t.Helper()
		filter, err := parse(query)
		require.NoError(t, err)
		hint, err := filter.Hint(found, knownKeys)
		require.NoError(t, err)
		assert.Equal(t, meant, hint.Query, query)
		if assert.Equal(t, message == "", hint.Message == "", query) && message != "" {
			assert.Contains(t, hint.Message, message, query)
		}
	}
}

func TestHints(t *testing.T) {
	check := hintChecker(t, Parse)
	check(`colour=red`, false, `the key "colour"`, "")
	check(`cart, http.rute = /a`, false, "Did you mean http.route?", "cart, http.route= /a")
	check(`HTTP_ROUTE=a`, false, "Did you mean", "http.route=a")
	check(`orderId=7`, false, "Did you mean", "shop.order.id=7")
	check(`sevrice=shop`, false, "Did you mean", "service=shop")
	check(`latency>5`, false, "Did you mean", "duration>5")
	check(`http.status_code=502`, false, "another key", "http.response.status_code=502")
	check(`db.statement=x`, false, "another key", "db.query.text=x")
	check(`http.request.method=GET`, false, "another key", "http.method=GET")
	check(`db.statement!=x`, true, "", "")
	check(`status=error, cart`, false, "is a code", "error=true, cart")
	check(`state!=success`, true, "is a code", "error=true")
	check(`http.route:/cart`, false, "colon", "http.route=/cart")
	check(`latency:>1s`, false, "colon", "duration>1s")
	check(`colour!=red`, true, `the key "colour"`, "")
	check(`level=info trace_id=4bf92f3577b34da6a3ce929d0e0e4736`, false, "trace id", "4bf92f3577b34da6a3ce929d0e0e4736")
	for _, sound := range []string{`http.route=/a`, `status=502`, `localhost:8080`, `cart, state=500`, `traceId=4bf92f3577b34da6a3ce929d0e0e4736`} {
		check(sound, false, "", "")
	}
	check(`colour=red`, true, "", "")
	check(`cart, has(http.rute=/a), state=500`, false, "Did you mean http.route?", "cart, has(http.route=/a), state=500")
	check(`!has(colour=red)`, true, `the key "colour"`, "")

	_, err := Parse(`{"level":"error","traceId":"4bf92f3577b34da6a3ce929d0e0e4736"}`)
	var mistake *SyntaxError
	require.ErrorAs(t, err, &mistake)
	assert.Contains(t, mistake.Hint, "search for 4bf92f3577b34da6a3ce929d0e0e4736 alone")
}

func TestLength(t *testing.T) {
	_, err := Parse(strings.Repeat("证", MaxLength))
	require.NoError(t, err)
	_, err = Parse(strings.Repeat("a", MaxLength+1))
	assert.ErrorContains(t, err, "longer than 2000 characters")
}

func pick(random *rand.Rand, alphabet string, most int) string {
	letters := []rune(alphabet)
	text := make([]rune, 1+random.IntN(most))
	for i := range text {
		text[i] = letters[random.IntN(len(letters))]
	}
	return string(text)
}

// Keywords are held to regular expressions that say the same, on text from a small alphabet.
func TestKeywordsAgainstRegularExpressions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	span := model.Span{Resource: pcommon.NewResource(), Span: ptrace.NewSpan()}
	matches := 0
	for range 20_000 {
		keyword, value := pick(random, "aB1/证é**?", 5), pick(random, "Ab1//证É", 6)
		var want bool
		switch phrase := words.Split(keyword); {
		case strings.Contains(keyword, "*"):
			want = regexp.MustCompile("(?i)^" + strings.NewReplacer("*", ".*", "?", ".").Replace(keyword) + "$").MatchString(value)
		case len(phrase) > 0:
			want = strings.Contains(" "+strings.Join(words.Split(value), " ")+" ", " "+strings.Join(phrase, " ")+" ")
		default:
			want = strings.Contains(value, keyword)
		}
		query := fmt.Sprintf("key=%q", keyword)
		filter, err := Parse(query)
		require.NoError(t, err)
		span.Span.Attributes().PutStr("key", value)
		require.Equal(t, want, finds(t, query, filter, span), "%s on %q", query, value)
		if want {
			matches++
		}
	}
	assert.Greater(t, matches, 1000)
}

func TestMatchingDoesNotAllocate(t *testing.T) {
	var span model.View = loadSpans(t)["order"]
	filter, err := Parse(`orders/7+*WEB* other, user.email=="bob@example.com", note!=x, name=get, duration<1s`)
	require.NoError(t, err)
	require.True(t, filter.Match(span))
	assert.Zero(t, testing.AllocsPerRun(100, func() { filter.Match(span) }))
}

func FuzzParse(f *testing.F) {
	spans, lines := loadSpans(f), loadLines(f)
	for _, c := range slices.Concat(loadCases(f, "cases.txt"), loadCases(f, "logcases.txt")) {
		f.Add(c[0])
	}
	f.Fuzz(func(t *testing.T, query string) {
		checkAnyQuery(t, query, spans, Parse, finds)
		checkAnyQuery(t, query, lines, ParseLogs, findsLine)
	})
}

func checkAnyQuery[Item any, V model.Item](t *testing.T, query string, items map[string]Item, parse func(string) (Filter[V], error), finds func(testing.TB, string, Filter[V], Item) bool) (found int) {
	filter, err := parse(query)
	if err != nil {
		var mistake *SyntaxError
		require.ErrorAs(t, err, &mistake)
		require.NotEmpty(t, mistake.Hint)
		require.True(t, mistake.Position >= 1 && mistake.Position <= utf8.RuneCountInString(query)+1, mistake)
		return 0
	}
	for _, item := range items {
		if finds(t, query, filter, item) {
			found++
		}
	}
	_, err = filter.Hint(false, knownKeys)
	require.NoError(t, err)
	return found
}
