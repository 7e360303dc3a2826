package access

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/accessstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

const (
	// tokenPrefix tells a token from a password, and lets scanners find one that has leaked.
	tokenPrefix        = "spoor_api_"
	defaultTokenLength = "90d"
	maxTokenDays       = 1825
	// storeTimeout bounds the guard's own statements, which run outside the limits of queries.
	storeTimeout = 5 * time.Second
)

var (
	tokenShape = regexp.MustCompile(tokenPrefix + `[A-Z2-7]{26,}`)
	tokenName  = regexp.MustCompile(`^[\pL\pN][\pL\pM\pN ._@-]{0,63}$`)
)

// MountRoutes adds the routes of tokens and of the record of changes.
func MountRoutes(router fiber.Router, db *stores.All) {
	h := handlers{db}
	router.Get("/tokens", h.listTokens)
	router.Post("/tokens", h.addToken)
	router.Delete("/tokens/:name", h.revokeToken)
	router.Get("/changes", h.listChanges)
}

type handlers struct{ db *stores.All }

// presentedToken takes a Bearer token, or the Basic password of any user.
func presentedToken(c *fiber.Ctx) (secret string, ok bool) {
	scheme, secret, _ := strings.Cut(c.Get(fiber.HeaderAuthorization), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		_, secret, _ = basicCredentials(c)
	}
	secret = strings.TrimSpace(secret)
	return secret, secret != "" && tokenShape.FindString(secret) == secret
}

func (g *guard) bearerOf(c *fiber.Ctx, secret string) (*caller, error) {
	ctx, cancel := context.WithTimeout(c.UserContext(), storeTimeout)
	defer cancel()
	switch token, err := g.Store.UseToken(ctx, secret); {
	case err != nil:
		return nil, err
	case token == nil:
		return nil, g.unauthorized(c, "the token is not known: it may have been revoked")
	case !token.Expires.After(g.Clock.Now()):
		return nil, g.unauthorized(c, fmt.Sprintf("the token %s expired at %s", token.Name, token.Expires.Format(time.RFC3339)))
	default:
		return &caller{Name: token.Name, Via: viaToken, Role: token.Role}, nil
	}
}

func (h handlers) listTokens(c *fiber.Ctx) error {
	if err := adminOnly(c); err != nil {
		return err
	}
	tokens, err := h.db.Access.Tokens(c.UserContext())
	if err != nil {
		return err
	}
	return c.JSON(fiber.Map{"tokens": tokens})
}

func (h handlers) addToken(c *fiber.Ctx) error {
	who := callerOf(c)
	switch who.Via {
	case viaNoLogin:
		// It would guard nothing today, and let its unknown maker in once there is a login.
		return &api.Error{
			Status: http.StatusConflict, Code: "no_login", Message: "no login is set, so programs need no token",
			Hint: "Set SPOOR_UI_PASSWORD or single sign-on first.",
		}
	case viaToken:
		return &api.Error{
			Status: http.StatusForbidden, Code: "token_cannot_make_tokens", Message: "a token cannot make another, which would outlast its expiry and its revocation",
			Hint: "Use the password, or the page Access.",
		}
	}
	token, err := readToken(c.Body(), h.db.Clock.Now())
	if err != nil {
		return err
	}
	token.CreatedBy = who.Name
	secret := tokenPrefix + rand.Text()
	switch err := h.db.Access.AddToken(c.UserContext(), token, secret); {
	case errors.Is(err, accessstore.ErrNameTaken), errors.Is(err, accessstore.ErrTooManyTokens):
		return api.BadRequest("%v", err)
	case err != nil:
		return err
	}
	return c.JSON(struct {
		accessstore.Token
		Secret string `json:"token"`
	}{token, secret})
}

func readToken(body []byte, now time.Time) (token accessstore.Token, err error) {
	var asked struct{ Name, Role, Expires string }
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&asked); err != nil {
		return token, api.BadRequest("a token is a JSON object with name, and any of role and expires: %v", err)
	}
	token = accessstore.Token{Name: strings.TrimSpace(asked.Name), Role: cmp.Or(asked.Role, viewer), Created: now.UTC().Truncate(time.Microsecond)}
	switch {
	case !tokenName.MatchString(token.Name) || tokenShape.MatchString(token.Name):
		return token, api.BadRequest("name: say what the token is for, such as grafana, in up to 64 letters, digits, blanks and . _ @ -")
	case token.Role != viewer && token.Role != admin:
		return token, api.BadRequest("role: %.100q is neither viewer nor admin", token.Role)
	}
	token.Expires, err = api.Expiry("expires", cmp.Or(strings.TrimSpace(asked.Expires), defaultTokenLength), now)
	if err == nil && token.Expires.Sub(now) > maxTokenDays*24*time.Hour {
		err = api.BadRequest("expires: a token lasts at most %d days", maxTokenDays)
	}
	return token, err
}

func (h handlers) revokeToken(c *fiber.Ctx) error {
	name, err := api.PathParam(c, "name")
	if err != nil {
		return err
	}
	if found, err := h.db.Access.RemoveToken(c.UserContext(), model.CleanText(name)); err != nil {
		return err
	} else if !found {
		return api.NotFound("there is no token named %.100q", name)
	}
	return h.listTokens(c)
}
