package queryextension

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
)

func TestSignOnMustBeWholeAndSayWhoMayEnter(t *testing.T) {
	good := OIDCConfig{Issuer: "https://sso.example.com/.well-known/openid-configuration", ClientID: "spoor", ClientSecret: "s", ViewerGroups: []string{"*"}}
	require.NoError(t, good.Validate())
	assert.Equal(t, "https://sso.example.com", good.settings().Issuer)
	assert.Nil(t, (&OIDCConfig{PublicURL: "https://example.com"}).settings())

	for advice, spoil := range map[string]func(*OIDCConfig){
		"SPOOR_OIDC_VIEWER_GROUPS='*'": func(c *OIDCConfig) { c.ViewerGroups = nil },
		"SPOOR_OIDC_ISSUER":            func(c *OIDCConfig) { *c = OIDCConfig{AdminGroups: []string{"sre"}} },
		"such as https://sso":          func(c *OIDCConfig) { c.Issuer = "sso.example.com" },
		"SPOOR_OIDC_CLIENT_ID":         func(c *OIDCConfig) { c.ClientID = "" },
		"SPOOR_OIDC_CLIENT_SECRET":     func(c *OIDCConfig) { c.ClientSecret = "" },
		"SPOOR_PUBLIC_URL":             func(c *OIDCConfig) { c.PublicURL = "/spoor" },
		"whole names":                  func(c *OIDCConfig) { c.AdminGroups = []string{"sre-*"} },
		"without quotes":               func(c *OIDCConfig) { c.AdminGroups = []string{"'sre'"} },
		"or brackets":                  func(c *OIDCConfig) { c.AdminGroups = []string{"[sre", "ops]"} },
	} {
		config := defaultConfig().(*Config)
		config.OIDC = good
		spoil(&config.OIDC)
		assert.ErrorContains(t, confmap.Validate(config), advice)
	}
}
