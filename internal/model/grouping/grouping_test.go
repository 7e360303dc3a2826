package grouping

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

const bothForms = `
grouping:
  - service-name: orders
    rules:
      - endpoint-name: /item/{id}
        regex: /item/[a-z]+|/thing
      - /shop/{var}/cart
      - "{var}/never"
  - service-name: " 订单 "
    rules:
      - POST:/user/{var}
`

func load(t testing.TB, text string, most int) (*Grouper, *clockwork.FakeClock, error) {
	path, clock := filepath.Join(t.TempDir(), "grouping.yml"), clockwork.NewFakeClock()
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	grouper, err := New(path, most, clock)
	return grouper, clock, err
}

func request(name string, attributes ...string) ptrace.Span {
	span := ptrace.NewSpan()
	span.SetName(name)
	for i := 0; i < len(attributes); i += 2 {
		span.Attributes().PutStr(attributes[i], attributes[i+1])
	}
	return span
}

func TestEndpoint(t *testing.T) {
	grouper, _, err := load(t, "\uFEFF"+strings.ReplaceAll(bothForms, "\n", " \r\n"), 0)
	require.NoError(t, err)
	check := func(service, wanted, name string, attributes ...string) {
		t.Helper()
		for range 2 {
			require.Equal(t, wanted, grouper.Endpoint(service, request(name, attributes...)))
		}
	}
	check("orders", "/item/{id}", "/item/abc")
	check("orders", "/item/abc/more", "/item/abc/more")
	check("orders", "/thing/x", "/thing/x")
	check("other", "/item/abc", "/item/abc")
	check("orders", "/shop/{var}/cart", "/shop/berlin/cart")
	check("orders", "/shop/berlin/cart/x", "/shop/berlin/cart/x")
	check("orders", "/shop/berlin", "/shop/berlin")
	check("orders", "a/never", "a/never")
	check("orders", "GET:/item/{id}", "GET:/item/abc")
	check("orders", "{GET}/shop/{var}/cart", "{GET}/shop/7/cart")
	check("orders", "GET /item/{id}", "GET", "url.path", "/item/abc")
	check("订单", "POST:/user/{var}", "POST:/user/li")

	check("a", "GET /2024/report", "GET /2024/report", "http.route", "/2024/report")
	check("b", "GET /u/:id", "GET", "http.route", "/u/:id", "url.path", "/u/1")
	check("a", "GET /u/{id}", "GET /u/1", "http.route", "/*")
	check("a", "PUT /u/{id}", "HTTP PUT", "http.target", "/u/1?next=http://x/y")
	check("a", "GET /u/{id}", "GET", "http.url", "https://10.0.0.1:8443/u/1?x=1")
	check("a", "GET /", "GET", "url.full", "https://shop.example")
	check("a", "GET", "GET")
	check("a", strings.Repeat("界", 150), strings.Repeat("界", 150))

	check("edge", "GET /books/{id}", "ingress", "http.method", "GET", "http.url", "http://books.example/books/17")
	check("edge", "POST /loans", "books.shop.svc.cluster.local:80/*", "http.method", "POST", "http.url", "http://books.example/loans")
	check("images", "GET /logo.png", "images", "http.request.method", "GET", "url.path", "/logo.png")
	check("a", "GET /books", "request", "http.request.method", "GET", "http.route", "/books")
	check("a", "/shop.Cart/Get", "grpc.request", "grpc.method", "/shop.Cart/Get")
	check("a", "ingress", "ingress")
}

func TestLongNamesAreMarkedAndKeptApart(t *testing.T) {
	grouper, _, err := load(t, "", 0)
	require.NoError(t, err)
	long := strings.Repeat("界", 200)
	monthly, yearly := grouper.Endpoint("a", request(long+"-monthly")), grouper.Endpoint("a", request(long+"-yearly"))
	require.NotEqual(t, monthly, yearly)
	require.Regexp(t, `^界{141}…[0-9a-f]{8}$`, monthly)
}

func TestAPathJoinsARouteThatItsServiceHasReported(t *testing.T) {
	grouper, _, err := load(t, "", 0)
	require.NoError(t, err)
	check := func(service, wanted, name string, attributes ...string) {
		t.Helper()
		require.Equal(t, wanted, grouper.Endpoint(service, request(name, attributes...)))
	}
	check("a", "GET /users/ada", "GET", "url.path", "/users/ada")
	check("a", "GET /users/:name", "GET /users/:name", "http.route", "/users/:name")
	check("a", "GET /users/:name", "GET", "url.path", "/users/ada")
	check("a", "PUT /users/:name", "PUT /users/ada")
	check("a", "GET /users/:name", "GET", "url.path", "/users/17/")
	check("a", "GET /users/ada/cart", "GET", "url.path", "/users/ada/cart")
	check("b", "GET /users/ada", "GET", "url.path", "/users/ada")

	check("a", "GET /users/me", "GET /users/me", "http.route", "/users/me")
	check("a", "GET /users/me", "GET", "url.path", "/users/me")
	check("a", "GET /{kind}/{name}", "GET", "http.route", "/{kind}/{name}")
	check("a", "GET /users/:name", "GET", "url.path", "/users/bob")
	check("a", "GET /files/{*rest}", "GET", "http.route", "/files/{*rest}")
	check("a", "GET /files/a/b", "GET", "url.path", "/files/a/b")

	check("d", "GET books/<slug:s>/", "GET books/<slug:s>/", "http.route", "books/<slug:s>/")
	check("d", "GET books/<slug:s>/", "GET /*", "http.route", "/*", "url.path", "/books/dune/")
	check("e", "Books#show", "Books#show", "http.route", "/books/:id")
	check("e", "GET /books/:id", "GET", "url.path", "/books/dune")

	for route, paths := range map[string][2]string{
		"/f/{name}.json": {"/f/report.json", "/f/report.xml"}, "/g/:name.csv": {"/g/a.b.csv", "/g/.csv"}, "/v{major}/ping": {"/v2/ping", "/w2/ping"},
		"/jobs/{job}:cancel": {"/jobs/nightly:cancel", "/jobs/nightly"}, "/h/<name>.png": {"/h/logo.png", "/h/logo"}, "/i/:id(.:format)": {"/i/dune", "/i/dune/x"},
	} {
		check("f", "GET "+route, "GET", "http.route", route)
		check("f", "GET "+route, "GET", "url.path", paths[0])
		check("f", "GET "+paths[1], "GET", "url.path", paths[1])
	}
	check("f", "GET /f/{file}", "GET", "http.route", "/f/{file}")
	check("f", "GET /f/{file}", "GET", "url.path", "/f/report.xml")
	check("f", "GET /f/{name}.json", "GET", "url.path", "/f/report.json")

	// Where routes come only as names, a name of plain words may be a route too.
	check("c", "GET:/items/{sku}", "GET:/items/{sku}")
	check("c", "GET:/items/{sku}", "GET:/items/Ab-3")
	check("c", "GET:/items/featured", "GET:/items/featured")
	check("c", "GET /items/{sku}", "GET", "url.path", "/items/lamp")
}

func TestFold(t *testing.T) {
	for name, wanted := range map[string]string{
		"GET:/orders/42/items/7?x=1":                  "GET:/orders/{id}/items/{id}",
		"/u/3f2504e0-4f89-11d3-9a0c-0305e82c3301":     "/u/{id}",
		"/blob/507f1f77bcf86cd799439011/":             "/blob/{id}/",
		"/o/ORD-20931/2026-12-01":                     "/o/{id}/{id}",
		"/k/01ARZ3NDEKTSV4RRFFQ69G5FAV":               "/k/{id}",
		"/img/1234.png;jsessionid=AB12":               "/img/{id}.png",
		"http://10.0.0.1:80/a/1":                      "http://10.0.0.1:80/a/{id}",
		"/api/v2/2.0/oauth2/sha256/i18n/decade/face1": "/api/v2/2.0/oauth2/sha256/i18n/decade/face1",
		"shop.v1.Orders/Get":                          "shop.v1.Orders/Get",
		"/products/66VCHSJNUP/README":                 "/products/{id}/README",
		"job 17":                                      "job 17",
	} {
		require.Equal(t, wanted, Fold(name))
	}
}

func TestPastTheCapTheRestIsOneEndpoint(t *testing.T) {
	grouper, clock, err := load(t, bothForms, 100)
	require.NoError(t, err)
	names, span := map[string]int{}, ptrace.NewSpan()
	for i := range 200_000 {
		span.SetName("/page/" + strconv.FormatInt(int64(i), 36) + "~")
		names[grouper.Endpoint("orders", span)]++
	}
	require.Equal(t, []int{101, 199_900, 100}, []int{len(names), names[Overflow], grouper.names})
	require.Equal(t, "/item/{id}", grouper.Endpoint("orders", request("/item/x")), "a rule's name needs no place")
	require.Equal(t, "/fresh", grouper.Endpoint("other", request("/fresh")))

	clock.Advance(sweepInterval)
	require.Equal(t, Overflow, grouper.Endpoint("orders", request("/fresh")))
	require.Equal(t, "/page/0~", grouper.Endpoint("orders", request("/page/0~")))
	clock.Advance(sweepInterval)
	require.Equal(t, "/fresh", grouper.Endpoint("orders", request("/fresh")))
	require.Equal(t, 2, grouper.names, "only the name in use kept its place")
}

func TestCallersAreGroupedByTheirOwnServicesRules(t *testing.T) {
	grouper, _, err := load(t, bothForms, 0)
	require.NoError(t, err)
	span := request("/x", "skywalking.ref.parent_service", "orders", "skywalking.ref.parent_endpoint", "/item/abc")
	link := span.Links().AppendEmpty().Attributes()
	link.PutStr("skywalking.ref.parent_endpoint", "/item/abc")
	grouper.LabelCallers(span)
	require.Equal(t, []string{"/item/{id}", ""}, []string{text(span.Attributes(), model.AttrCallerEndpoint), text(link, model.AttrCallerEndpoint)})
}

func TestBadFilesNameLineAndCause(t *testing.T) {
	const head = "grouping:\n- service-name: a\n  rules:\n"
	for text, cause := range map[string]string{
		"groupings: []":                                  `line 1: unknown key "groupings"`,
		"grouping:\n- rules: []":                         "line 2: service-name is missing",
		"grouping:\n  service-name: a":                   "line 2: grouping must be a list",
		"just text":                                      "line 1: expected a map",
		head + "  - endpoint-name: /a":                   "line 4: regex is missing",
		head + "  - endpoint-name: /a\n    regex: (?=a)": "line 5: regex:",
		head + "  - endpoint-name: /a\n    regex: a)|(b": "line 5: regex:",
		head + "  - endpoint-name: /a\n    regex: [a-z]": "line 5: regex must be text",
		head + "  - /a\n  rules: []":                     "line 5: rules is given twice",
		head + "\t- /a":                                  "line 4",
	} {
		_, _, err := load(t, text, 0)
		require.ErrorContains(t, err, cause, text)
	}
	for _, empty := range []string{"", "# nothing", "grouping:", "---\n"} {
		_, _, err := load(t, empty, 0)
		require.NoError(t, err)
	}
}

func FuzzGrouping(f *testing.F) {
	f.Add(bothForms, "GET http://a/shop/12/cart;x?y")
	f.Fuzz(func(t *testing.T, file, name string) {
		if rules, err := parseRules(file); err == nil {
			rename(rules["orders"], name)
		}
		require.LessOrEqual(t, utf8.RuneCountInString(Fold(name)), maxNameLength)
	})
}

func BenchmarkEndpoint(b *testing.B) {
	grouper, _, err := load(b, "", 0)
	require.NoError(b, err)
	for label, span := range map[string]ptrace.Span{"route": request("GET /api/orders/{id}"), "raw path": request("GET /api/orders/20931")} {
		b.Run(label, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				grouper.Endpoint("orders", span)
			}
		})
	}
}

func TestOverridingRulesRegroupsKnownNames(t *testing.T) {
	grouper, _, err := load(t, bothForms, 0)
	require.NoError(t, err)
	check := func(want string) {
		t.Helper()
		require.Equal(t, want, grouper.Endpoint("orders", request("/thing"))+" "+grouper.Endpoint("orders", request("/tag/red", model.AttrHTTPRoute, "/tag/red")))
	}
	check("/item/{id} /tag/red")
	require.NoError(t, grouper.Override("grouping: [{service-name: orders, rules: ['/tag/{var}']}]"))
	check("/thing /tag/{var}")
	require.ErrorContains(t, grouper.Override("groupin: []"), "line 1")
	check("/thing /tag/{var}")
	require.NoError(t, grouper.Override(""))
	check("/item/{id} /tag/red")
}
