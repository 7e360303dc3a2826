package queryextension

import (
	"net/http"
	"regexp"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/api/access"
)

func TestOpenAPIDescribesEveryRoute(t *testing.T) {
	description, err := openapi3.NewLoader().LoadFromFile("../../docs/openapi.yaml")
	require.NoError(t, err)
	require.NoError(t, description.Validate(t.Context()))
	parameter := regexp.MustCompile(`{\w+}|:\w+|\+`)
	described := []string{"GET /login", "POST /login", "POST /logout", "GET /oidc-login", "GET /oidc-callback"} // pages, which security.md describes
	described = append(described, "GET /mcp")                                                                   // it only refuses
	for path, item := range description.Paths.Map() {
		for method := range item.Operations() {
			described = append(described, method+" "+parameter.ReplaceAllString(path, "*"))
		}
	}

	c := newCollector(t)
	app, err := c.create().newApp(t.Context(), c.db, access.Settings{})
	require.NoError(t, err)
	var served []string
	for _, route := range app.GetRoutes(true) {
		if route.Method != http.MethodHead {
			served = append(served, route.Method+" "+parameter.ReplaceAllString(route.Path, "*"))
		}
	}
	assert.ElementsMatch(t, described, served)
}
