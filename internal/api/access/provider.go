package access

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/jonboulle/clockwork"
	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"
)

const (
	// signOnLength is also how long somebody stays in after the provider has taken their group away.
	signOnLength    = 12 * time.Hour
	providerTimeout = 10 * time.Second
)

// OIDC says which OpenID Connect provider vouches for people, and which of them may enter.
type OIDC struct {
	Issuer, ClientID, ClientSecret string
	// PublicURL is Spoor's root as browsers see it. Without it, that is the request's host.
	PublicURL   string
	Scopes      []string
	GroupsClaim string
	// In either list, "*" is everybody.
	AdminGroups, ViewerGroups []string
}

// provider is asked only during a login, and anew for each, so nothing else depends on its being up.
type provider struct {
	OIDC
	attempts, sessions *cookies
	clock              clockwork.Clock
	client             *http.Client
	discovery          singleflight.Group
}

func newProvider(settings OIDC, clock clockwork.Clock) *provider {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.DisableKeepAlives = true
	// A session holds its role, so it must end when the rules that gave the role change.
	rules := fmt.Sprintf("%q", []any{
		settings.Issuer, settings.ClientID, settings.GroupsClaim,
		slices.Sorted(slices.Values(settings.AdminGroups)), slices.Sorted(slices.Values(settings.ViewerGroups)),
	})
	p := &provider{
		OIDC: settings, clock: clock, client: &http.Client{Transport: transport, Timeout: providerTimeout},
		attempts: newCookies(settings.ClientSecret, "spoor sign-on attempt", attemptLength, clock),
		sessions: newCookies(settings.ClientSecret, "spoor sign-on under "+rules, signOnLength, clock),
	}
	p.sessions.secure = strings.HasPrefix(settings.PublicURL, "https:")
	return p
}

// discover lets callers share one request, since anybody can cause them.
func (p *provider) discover() (*oidc.Provider, error) {
	found, err, _ := p.discovery.Do("", func() (any, error) {
		ctx := oidc.ClientContext(context.Background(), p.client)
		found, err := oidc.NewProvider(ctx, p.Issuer)
		// Some providers' names end in a slash, and few people know which.
		if other, ok := errors.AsType[*oidc.IssuerMismatchError](err); ok && strings.TrimSuffix(other.Discovered, "/") == strings.TrimSuffix(p.Issuer, "/") {
			return oidc.NewProvider(ctx, other.Discovered)
		}
		return found, err
	})
	if err != nil {
		return nil, fmt.Errorf("asking SPOOR_OIDC_ISSUER for its configuration: %w", err)
	}
	return found.(*oidc.Provider), nil
}

func (p *provider) clientOf(found *oidc.Provider, begun attempt) *oauth2.Config {
	scopes := slices.Clone(p.Scopes)
	if len(scopes) == 0 {
		scopes = []string{oidc.ScopeProfile, oidc.ScopeEmail}
		// Some providers tell groups only for this scope, and others refuse a scope that they do not know.
		var offered struct {
			Scopes []string `json:"scopes_supported"`
		}
		if found.Claims(&offered) == nil && slices.Contains(offered.Scopes, "groups") {
			scopes = append(scopes, "groups")
		}
	}
	if !slices.Contains(scopes, oidc.ScopeOpenID) {
		scopes = slices.Insert(scopes, 0, oidc.ScopeOpenID)
	}
	return &oauth2.Config{ClientID: p.ClientID, ClientSecret: p.ClientSecret, Endpoint: found.Endpoint(), RedirectURL: begun.RedirectURL, Scopes: scopes}
}

func (p *provider) loginURL(state string, begun attempt, askAgain bool) (string, error) {
	found, err := p.discover()
	if err != nil {
		return "", err
	}
	options := []oauth2.AuthCodeOption{oidc.Nonce(begun.Nonce), oauth2.S256ChallengeOption(begun.Verifier)}
	if askAgain {
		options = append(options, oauth2.SetAuthURLParam("prompt", "login"))
	}
	return p.clientOf(found, begun).AuthCodeURL(state, options...), nil
}

// redeem turns the code that the browser brought back into what the provider says of its user.
func (p *provider) redeem(ctx context.Context, code string, begun attempt) (said claims, err error) {
	found, err := p.discover()
	if err != nil {
		return nil, err
	}
	ctx = oidc.ClientContext(ctx, p.client)
	tokens, err := p.clientOf(found, begun).Exchange(ctx, code, oauth2.VerifierOption(begun.Verifier))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		// Its own text has the whole body, which may repeat the request.
		return nil, fmt.Errorf("the provider refused the code with %s: %s %s. Check SPOOR_OIDC_CLIENT_ID and SPOOR_OIDC_CLIENT_SECRET",
			refusal.Response.Status, refusal.ErrorCode, refusal.ErrorDescription)
	} else if err != nil {
		return nil, err
	}
	signed, _ := tokens.Extra("id_token").(string)
	idToken, err := found.VerifierContext(ctx, &oidc.Config{ClientID: p.ClientID, Now: p.clock.Now}).Verify(ctx, signed)
	if err != nil {
		return nil, fmt.Errorf("the ID token: %w", err)
	}
	if idToken.Nonce != begun.Nonce {
		return nil, errors.New("the ID token belongs to another login")
	}
	if err := idToken.Claims(&said); err != nil || said.at(p.GroupsClaim) != nil || found.UserInfoEndpoint() == "" {
		return said, err
	}
	// By the standard, a provider need put no more than the subject into the ID token.
	info, err := found.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
	if err != nil {
		return nil, fmt.Errorf("the ID token has no claim %q, and asking for the user's information failed: %w", p.GroupsClaim, err)
	}
	var more claims
	if err := info.Claims(&more); err != nil || info.Subject != idToken.Subject {
		return nil, errors.New("the user's information is not about the subject of the ID token")
	}
	maps.Copy(said, more)
	return said, nil
}
