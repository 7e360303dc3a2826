package sources

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha1"
	"crypto/tls"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
)

// web follows no redirect, which would take a token elsewhere, and like OAP uses no proxy.
type web struct{ *http.Client }

func newWeb(config *tls.Config) web {
	return web{&http.Client{
		Transport:     &http.Transport{TLSClientConfig: config},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// statusError is an answer other than 200. Its body stays out of messages, since servers quote the request.
type statusError struct {
	code int
	body []byte
}

func (e *statusError) Error() string {
	message := fmt.Sprintf("HTTP %d %s", e.code, http.StatusText(e.code))
	if e.code == http.StatusUnauthorized || e.code == http.StatusForbidden {
		message += ": check the credentials, and what they may read"
	}
	return message
}

// refusal gives the body of an answer with one of the codes.
func refusal(err error, codes ...int) (body []byte, is bool) {
	if status, ok := errors.AsType[*statusError](err); ok && slices.Contains(codes, status.code) {
		return status.body, true
	}
	return nil, false
}

func isNotFound(err error) bool {
	_, is := refusal(err, http.StatusNotFound)
	return is
}

func at(endpoint *url.URL, path string, query url.Values) *url.URL {
	address := *endpoint
	address.Path, address.RawPath, address.RawQuery = endpoint.Path+path, "", query.Encode()
	return &address
}

// call posts a body, or else gets. headers are name, value, name, value; one without a value is left out.
func (w web) call(ctx context.Context, address *url.URL, body []byte, headers ...string) ([]byte, error) {
	method := http.MethodGet
	if body != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, address.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	for header := range slices.Chunk(headers, 2) {
		if header[1] != "" {
			request.Header.Set(header[0], header[1])
		}
	}
	response, err := w.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes+1))
	switch {
	case err != nil:
		return nil, err
	case len(answer) > maxAnswerBytes:
		return nil, errTooLong
	case response.StatusCode != http.StatusOK:
		return nil, &statusError{response.StatusCode, answer}
	}
	return answer, nil
}

var (
	errTooLong    = fmt.Errorf("the answer is longer than %d MiB", maxAnswerBytes>>20)
	errUnexpected = errors.New("the answer is not that of this kind of server: check the address and the port")
)

// callJSON is call for an answer in JSON.
func (w web) callJSON(ctx context.Context, address *url.URL, body []byte, into any, headers ...string) error {
	answer, err := w.call(ctx, address, body, headers...)
	if err == nil && json.Unmarshal(answer, into) != nil {
		return errUnexpected
	}
	return err
}

// session keeps a login's token for as long as the server takes it.
type session struct{ token string }

func (s *session) read(logIn func() (string, error), read func(token string) (map[string]string, error)) (texts map[string]string, err error) {
	if s.token != "" {
		texts, err = read(s.token)
		// Servers differ in the status that they give a stale token.
		if _, refused := errors.AsType[*statusError](err); !refused {
			return texts, err
		}
	}
	if s.token, err = logIn(); err != nil {
		return nil, fmt.Errorf("logging in: %w", cause(err))
	}
	return read(s.token)
}

// sign is how both Nacos and Apollo prove an access key.
func sign(secret, text string) string {
	mac := hmac.New(sha1.New, []byte(secret))
	mac.Write([]byte(text))
	return base64.StdEncoding.EncodeToString(mac.Sum(nil))
}
