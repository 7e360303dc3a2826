package access

import (
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/jonboulle/clockwork"
)

const (
	sessionCookie = "spoor_session"
	// keyRounds makes a stolen cookie a slow way to guess the secret.
	keyRounds = 100_000
)

// cookies are signed with a key made from a secret of the configuration. So they hold across restarts and
// collectors, and while the database is down, and end when the secret changes. One reads EXPIRY[.CONTENT].SIGNATURE.
type cookies struct {
	key      func() ([]byte, error)
	lifetime time.Duration
	clock    clockwork.Clock
	// secure keeps them to HTTPS even behind a proxy that does not say that it speaks it.
	secure bool
}

// newCookies makes cookies that only those of the same secret and purpose can read.
func newCookies(secret, purpose string, lifetime time.Duration, clock clockwork.Clock) *cookies {
	return &cookies{lifetime: lifetime, clock: clock, key: sync.OnceValues(func() ([]byte, error) {
		return pbkdf2.Key(sha256.New, secret, []byte(purpose), keyRounds, sha256.Size)
	})}
}

func (k *cookies) sign(payload string) (string, error) {
	key, err := k.key()
	if err != nil {
		return "", err
	}
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(payload))
	return payload + "." + base64.RawURLEncoding.EncodeToString(mac.Sum(nil)), nil
}

// write sets a cookie, which holds content unless that is nil.
func (k *cookies) write(c *fiber.Ctx, name string, content any) error {
	payload := strconv.FormatInt(k.clock.Now().Add(k.lifetime).Unix(), 10)
	if content != nil {
		encoded, err := json.Marshal(content)
		if err != nil {
			return err
		}
		payload += "." + base64.RawURLEncoding.EncodeToString(encoded)
	}
	value, err := k.sign(payload)
	if err == nil {
		setCookie(c, http.Cookie{Name: name, Value: value, MaxAge: int(k.lifetime.Seconds()), Secure: k.secure})
	}
	return err
}

// read reports whether the request has a cookie that write made and that has not expired.
func (k *cookies) read(c *fiber.Ctx, name string, content any) bool {
	given := c.Cookies(name)
	payload := given[:max(0, strings.LastIndexByte(given, '.'))]
	expiry, encoded, _ := strings.Cut(payload, ".")
	if seconds, err := strconv.ParseInt(expiry, 10, 64); err != nil || seconds <= k.clock.Now().Unix() {
		return false
	}
	if want, err := k.sign(payload); err != nil || !hmac.Equal([]byte(given), []byte(want)) {
		return false
	}
	decoded, err := base64.RawURLEncoding.DecodeString(encoded)
	return content == nil || err == nil && json.Unmarshal(decoded, content) == nil
}

func clearCookie(c *fiber.Ctx, name string) { setCookie(c, http.Cookie{Name: name, MaxAge: -1}) }

// setCookie names no path, so the browser takes the folder of the login page: a proxy's prefix, if
// there is one. Fiber's Cookie would always write one.
func setCookie(c *fiber.Ctx, cookie http.Cookie) {
	cookie.HttpOnly, cookie.SameSite, cookie.Secure = true, http.SameSiteLaxMode, cookie.Secure || c.Secure()
	c.Response().Header.Add(fiber.HeaderSetCookie, cookie.String())
}
