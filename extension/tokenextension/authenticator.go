package tokenextension

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension/extensionauth"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
)

var (
	errNoToken    = errors.New(`no token: send the header "Authorization: Bearer <token>"`)
	errWrongToken = errors.New("wrong bearer token")
)

type authenticator struct {
	component.StartFunc
	component.ShutdownFunc
	open bool
	// Digests are compared so that the time taken does not tell the token's length.
	digest  [sha256.Size]byte
	counter *intake.Counter
}

var _ extensionauth.Server = (*authenticator)(nil)

func newAuthenticator(token string, counter *intake.Counter) *authenticator {
	return &authenticator{StartFunc: counter.Start, open: token == "", digest: sha256.Sum256([]byte(token)), counter: counter}
}

func (a *authenticator) Authenticate(ctx context.Context, headers map[string][]string) (context.Context, error) {
	if a.open {
		return ctx, nil
	}
	err := errNoToken
	// gRPC spells header names in lower case, and net/http capitalizes them.
	for _, name := range []string{"authorization", "Authorization"} {
		for _, value := range headers[name] {
			scheme, token, _ := strings.Cut(value, " ")
			if !strings.EqualFold(scheme, "Bearer") {
				continue
			}
			if digest := sha256.Sum256([]byte(strings.TrimSpace(token))); subtle.ConstantTimeCompare(digest[:], a.digest[:]) == 1 {
				return ctx, nil
			}
			err = errWrongToken
		}
	}
	a.counter.Refused(ctx, "any", intake.CauseUnauthenticated, err.Error(), 1)
	return ctx, err
}
