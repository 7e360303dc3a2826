package cli

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"
	"go.opentelemetry.io/collector/confmap/provider/yamlprovider"

	"github.com/spoor-apm/spoor/internal/store/embedded"
)

// resolve gives the built-in configuration under some variables, as name, value, name, value.
func resolve(t *testing.T, overlay string, variables ...string) node {
	t.Helper()
	for _, name := range textVariables {
		t.Setenv(name, "")
	}
	for i := 0; i < len(variables); i += 2 {
		t.Setenv(variables[i], variables[i+1])
	}
	require.NoError(t, cleanEnvironment())
	resolver, err := confmap.NewResolver(confmap.ResolverSettings{
		URIs:              []string{builtinURI, "yaml:" + overlay},
		ProviderFactories: withSpoorProviders([]confmap.ProviderFactory{envprovider.NewFactory(), yamlprovider.NewFactory()}, nil),
	})
	require.NoError(t, err)
	conf, err := resolver.Resolve(t.Context())
	require.NoError(t, err)
	return conf.ToStringMap()
}

func TestTextVariablesAreTakenToTheLetter(t *testing.T) {
	for _, value := range []string{
		"007", "1e3", "0x1F", "true", "null", "~", "#hash", "a: b", "{a}", "[1]", "*star", `"quoted"`, "it's", "2026-01-01",
		"18446744073709551615", "pa$$word", "$", "${HOME}", "a${b}c$${d}", "密码",
	} {
		tree := resolve(t, "", "SPOOR_TOKEN", value, "SPOOR_UI_PASSWORD", value, "SPOOR_DATA_DIR", value)
		require.Equal(t, value, tree.at("extensions", "token")["token"])
		require.Equal(t, value, tree.at("extensions", "query")["password"])
		require.Equal(t, value+"/spool", tree.at("extensions", "file_storage")["directory"])
	}
}

func TestEmptyVariablesCountAsUnset(t *testing.T) {
	tree := resolve(t, "", "SPOOR_RETENTION", "")
	require.Equal(t, "127.0.0.1:8088", tree.at("extensions", "query")["endpoint"])
	require.Empty(t, tree.at("extensions", "postgres")["retention"], "so that the stored one holds")
	require.Equal(t, embedded.DefaultDataDir(), tree.at("extensions", "postgres")["data_dir"])
}

func TestBanner(t *testing.T) {
	banner := func(overlay string, variables ...string) string {
		return describe(resolve(t, overlay, variables...)).banner("v1")
	}
	for host, shown := range map[string]string{"": "127.0.0.1", "::1": "[::1]", "[::1]": "[::1]", "localhost": "localhost"} {
		text := banner("", "SPOOR_HOST", host)
		require.Contains(t, text, "Web interface    http://"+shown+":8088\n")
		require.Contains(t, text, "OTLP gRPC        "+shown+":4317\n")
		require.NotContains(t, text, "WARNING")
	}
	require.Contains(t, banner("", "SPOOR_HOST", "0.0.0.0"), "Set SPOOR_UI_PASSWORD and SPOOR_TOKEN,")
	require.Contains(t, banner("", "SPOOR_HOST", "::", "SPOOR_TOKEN", "t"), "\n  Web interface\nSet SPOOR_UI_PASSWORD,")
	require.NotContains(t, banner("", "SPOOR_HOST", "0.0.0.0", "SPOOR_TOKEN", "t", "SPOOR_UI_PASSWORD", "p"), "WARNING")
	require.NotContains(t, banner("", "SPOOR_HOST", "0.0.0.0", "SPOOR_TOKEN", "t", "SPOOR_OIDC_ISSUER", "https://sso.example.com"), "WARNING")
	require.Contains(t, banner(`receivers::otlp::protocols::http::endpoint: ":4318"`), "\n  OTLP HTTP\nSet SPOOR_TOKEN,")
	require.NotContains(t, banner("", "SPOOR_DATABASE_URL", "postgres://u:s3cret@127.0.0.1/db"), "s3cret")
}

func TestOAPsVariablesThatAreNotReadNameTheirReplacement(t *testing.T) {
	c := &configuration{written: confmap.New()}
	for _, v := range oapReplacements {
		t.Setenv(v.name, "")
		t.Setenv(v.replacement, "")
	}
	require.Empty(t, c.oapWarnings())
	t.Setenv("SW_AUTHENTICATION", "s3cret")
	t.Setenv("SW_TRACE_SAMPLE_RATE", "1000")
	require.Equal(t, []string{
		"SW_AUTHENTICATION is OAP's, and Spoor does not read it: set SPOOR_TOKEN to the token, or agents need none",
		`SW_TRACE_SAMPLE_RATE is OAP's, and Spoor does not read it: set SPOOR_SAMPLING_POLICY to a file with "default: {rate: N}"`,
	}, c.oapWarnings())
	t.Setenv("SPOOR_SAMPLING_POLICY", "policy.yml")
	c.written = confmap.NewFromStringMap(node{"token": "${env:SW_AUTHENTICATION}"})
	require.Empty(t, c.oapWarnings(), "one is replaced, and this configuration reads the other")
}

func TestAnAlarmFileIsCheckedAsAtTheStart(t *testing.T) {
	path := filepath.Join(t.TempDir(), "alarm-settings.yml")
	check := func(location, overlay string) error {
		return (&configuration{tree: resolve(t, overlay, "SPOOR_ALARM_SETTINGS", location)}).checkAlarmFiles(t.Context())
	}
	require.ErrorContains(t, check(path, ""), "no such file")
	for _, location := range []string{"", "builtin", "http://127.0.0.2:1/never-fetched"} {
		require.NoError(t, check(location, ""))
	}
	const rule = "rules:\n  a_rule:\n    expression: sum(service_sla < 8000) >= 1\n    message: "
	for _, text := range []string{"", rule + "'{name} fails'"} {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		require.NoError(t, check(path, ""))
	}
	require.NoError(t, os.WriteFile(path, []byte(rule+"'{x} fails'"), 0o600))
	require.ErrorContains(t, check(path, ""), "alarm settings: "+path)
	require.NoError(t, check(path, "processors::alarm::rules::enabled: false"))
}
