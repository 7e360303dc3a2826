package access

import (
	"crypto/hmac"
	"crypto/sha256"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/jonboulle/clockwork"

	"github.com/spoor-apm/spoor/internal/api"
)

const (
	sessionLength = 7 * 24 * time.Hour

	maxFailedLogins     = 20
	failedLoginWindow   = time.Minute
	maxTrackedAddresses = 10_000
)

type digest = [sha256.Size]byte

// account is the one user that a password admits.
type account struct {
	user        caller
	credentials digest
	sessions    *cookies
	clock       clockwork.Clock

	mutex        sync.Mutex
	windowStart  time.Time
	failedLogins map[string]failedLogins
}

// failedLogins are one address's wrong passwords in the current window.
type failedLogins struct {
	count int
	// last keeps a program that repeats one stale password from locking its address out.
	last digest
}

func newAccount(settings Settings) *account {
	return &account{
		credentials: digestOf(settings.Username, settings.Password),
		clock:       settings.Clock,
		user:        caller{Name: clip(settings.Username), Via: viaPassword, Role: admin},
		sessions:    newCookies(settings.Password, "spoor session of "+settings.Username, sessionLength, settings.Clock),
	}
}

func digestOf(username, password string) digest {
	return sha256.Sum256([]byte(strconv.Quote(username) + password))
}

// verify checks a password, unless the caller's address has guessed too often.
func (a *account) verify(c *fiber.Ctx, username, password string) (bool, error) {
	given, address := digestOf(username, password), c.Context().RemoteIP().String()
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.failedLogins == nil || a.clock.Since(a.windowStart) >= failedLoginWindow {
		a.windowStart, a.failedLogins = a.clock.Now(), map[string]failedLogins{}
	}
	if _, known := a.failedLogins[address]; !known && len(a.failedLogins) >= maxTrackedAddresses {
		address = "everybody else"
	}
	made := a.failedLogins[address]
	if made.count >= maxFailedLogins {
		c.Set(fiber.HeaderRetryAfter, strconv.Itoa(int(failedLoginWindow.Seconds())))
		return false, &api.Error{Status: http.StatusTooManyRequests, Code: "too_many_guesses", Message: "too many wrong passwords came from this address: wait a minute"}
	}
	if hmac.Equal(given[:], a.credentials[:]) {
		return true, nil
	}
	if given != made.last {
		a.failedLogins[address] = failedLogins{made.count + 1, given}
	}
	return false, nil
}
