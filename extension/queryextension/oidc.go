package queryextension

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/spoor-apm/spoor/internal/api/access"
)

// OIDCConfig is single sign-on by OpenID Connect. It is off while the issuer, the client and the groups are all empty.
type OIDCConfig struct {
	// Issuer is the provider's URL, below which lies /.well-known/openid-configuration.
	Issuer       string              `mapstructure:"issuer"`
	ClientID     string              `mapstructure:"client_id"`
	ClientSecret configopaque.String `mapstructure:"client_secret"`
	// AdminGroups and ViewerGroups say who may enter. "*" is everybody whom the provider logs in.
	AdminGroups  []string `mapstructure:"admin_groups"`
	ViewerGroups []string `mapstructure:"viewer_groups"`
	// GroupsClaim names the claim that lists a person's groups. Empty is "groups".
	GroupsClaim string `mapstructure:"groups_claim"`
	// Scopes are asked for beside openid. Empty is profile and email, and groups where the provider offers it.
	Scopes []string `mapstructure:"scopes"`
	// PublicURL is where browsers reach Spoor, with a proxy's prefix. Empty is the host of each request.
	PublicURL string `mapstructure:"public_url"`
}

// settings is nil if sign-on is off. Half a configuration counts as on, so that it cannot leave Spoor open.
func (c *OIDCConfig) settings() *access.OIDC {
	if c.Issuer == "" && c.ClientID == "" && c.ClientSecret == "" && len(c.AdminGroups)+len(c.ViewerGroups) == 0 {
		return nil
	}
	return &access.OIDC{
		Issuer: strings.TrimSuffix(c.Issuer, "/.well-known/openid-configuration"), ClientID: c.ClientID, ClientSecret: string(c.ClientSecret),
		AdminGroups: c.AdminGroups, ViewerGroups: c.ViewerGroups, GroupsClaim: cmp.Or(c.GroupsClaim, "groups"),
		Scopes: strings.Fields(strings.Join(c.Scopes, " ")), PublicURL: c.PublicURL,
	}
}

// Validate names every key that is wrong, and its variable.
func (c *OIDCConfig) Validate() error {
	if c.settings() == nil {
		return nil
	}
	var problems []error
	check := func(ok bool, format string, args ...any) {
		if !ok {
			problems = append(problems, fmt.Errorf(format, args...))
		}
	}
	check(isPlainURL(c.Issuer), "issuer: set SPOOR_OIDC_ISSUER to the provider's URL, such as https://sso.example.com/realms/main")
	check(c.ClientID != "", "client_id: set SPOOR_OIDC_CLIENT_ID to the name under which the provider knows Spoor")
	check(c.ClientSecret != "", "client_secret: set SPOOR_OIDC_CLIENT_SECRET; at the provider, Spoor must be a confidential client")
	check(len(c.AdminGroups)+len(c.ViewerGroups) > 0, "admin_groups: say who may enter, as in SPOOR_OIDC_ADMIN_GROUPS=sre and SPOOR_OIDC_VIEWER_GROUPS=developers,support. "+
		"To let everybody whom the provider knows read, set SPOOR_OIDC_VIEWER_GROUPS='*'")
	for key, groups := range map[string][]string{"admin_groups": c.AdminGroups, "viewer_groups": c.ViewerGroups} {
		for _, group := range groups {
			check(group == "*" || group != "" && !strings.ContainsAny(group, `*"`) && !strings.ContainsAny(group[:1], `'[`),
				"%s: %q is not a group: write whole names with commas between them, without quotes or brackets, or * alone", key, group)
		}
	}
	check(c.PublicURL == "" || isPlainURL(c.PublicURL), "public_url: set SPOOR_PUBLIC_URL to where people reach Spoor, such as https://example.com/spoor/")
	return errors.Join(problems...)
}

func isPlainURL(text string) bool {
	parsed, err := url.Parse(text)
	return err == nil && (parsed.Scheme == "http" || parsed.Scheme == "https") && parsed.Host != "" && parsed.User == nil && !strings.ContainsAny(text, "?# ")
}
