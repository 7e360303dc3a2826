package access

import (
	"cmp"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"go.uber.org/zap"
	"golang.org/x/oauth2"
)

const (
	callbackPage = "oidc-callback"
	// attemptCookie is followed by the state, so that several tabs can log in at once.
	attemptCookie = "spoor_login_"
	attemptLength = 10 * time.Minute
	// maxNext keeps an attempt's cookie within the 4 KB that browsers take.
	maxNext = 2000
)

// attempt is a sign-on under way. Only the browser that began it has it, so any process can finish it.
type attempt struct {
	Nonce, Verifier, RedirectURL string
	// Next is in bytes, since JSON would make six of each "&" in a string.
	Next []byte
}

func (g *guard) beginSignOn(c *fiber.Ctx) error {
	next := c.Query("next")
	if g.provider == nil {
		return redirectTo(c, next)
	}
	if len(next) > maxNext {
		next = ""
	}
	// A forged Host gains nothing: the provider redirects only to what is registered with it.
	root := strings.TrimRight(cmp.Or(g.OIDC.PublicURL, c.BaseURL()), "/")
	state, begun := rand.Text(), attempt{Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier(), RedirectURL: root + "/" + callbackPage, Next: []byte(next)}
	target, err := g.provider.loginURL(state, begun, c.Query("prompt") == "login")
	if err != nil {
		return g.failSignOn(c, loginForm{Problem: "providerDown", Next: next}, err)
	}
	if err := g.provider.attempts.write(c, attemptCookie+state, begun); err != nil {
		return err
	}
	return c.Redirect(target, http.StatusSeeOther)
}

func (g *guard) finishSignOn(c *fiber.Ctx) error {
	if g.provider == nil {
		return redirectTo(c, "")
	}
	var begun attempt
	cookie := attemptCookie + c.Query("state")
	if !g.provider.attempts.read(c, cookie, &begun) {
		// As after the browser's Back.
		if g.loggedIn(c) != nil {
			return redirectTo(c, "")
		}
		return g.renderLogin(c, http.StatusBadRequest, loginForm{Problem: "staleLogin"})
	}
	clearCookie(c, cookie)
	form := loginForm{Next: string(begun.Next)}
	if code := c.Query("error"); code != "" {
		form.Problem, form.Detail = "providerRefused", clip(code+" "+c.Query("error_description"))
		return g.renderLogin(c, http.StatusForbidden, form)
	}
	claims, err := g.provider.redeem(c.UserContext(), c.Query("code"), begun)
	if err != nil {
		form.Problem = "signOnFailed"
		return g.failSignOn(c, form, err)
	}
	who, err := g.OIDC.admit(claims)
	if err != nil {
		form.Problem, form.Detail, form.OtherAccount = "notAMember", err.Error(), true
		g.Logger.Info("Sign-on refused somebody who is in none of the groups", zap.Error(err))
		return g.renderLogin(c, http.StatusForbidden, form)
	}
	if err := g.provider.sessions.write(c, sessionCookie, who); err != nil {
		return err
	}
	return redirectTo(c, form.Next)
}

func (g *guard) failSignOn(c *fiber.Ctx, form loginForm, cause error) error {
	g.Logger.Warn("Sign-on failed", zap.Error(cause))
	form.Detail = clip(cause.Error())
	// These name addresses of the inner network.
	if errors.As(cause, new(*url.Error)) {
		form.Detail = "No connection to the provider. Spoor's log has the cause."
	}
	return g.renderLogin(c, http.StatusServiceUnavailable, form)
}
