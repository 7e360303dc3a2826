package control

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"syscall"
	"time"

	"github.com/spoor-apm/spoor/internal/base/networks"
)

const (
	dialTimeout = 3 * time.Second
	// callTimeout is longer than the 5 s that the agent waits for a probe.
	callTimeout    = 7 * time.Second
	maxAnswerBytes = 1 << 20
)

// ErrNotListed is in the error of a call that was not made.
var ErrNotListed = errors.New("is not in a network that Spoor may call")

// Client calls probes and monitor agents in the listed networks, and nothing else.
// An address may be whatever a sender wrote, so no error repeats what a stranger answered.
type Client struct {
	networks networks.List
	http     *http.Client
}

// NewClient makes a client that uses no proxy and follows no redirect.
func NewClient(allowed networks.List) *Client {
	c := &Client{networks: allowed}
	// Control sees each address after its name is resolved, so a name cannot change between the check and the call.
	dialer := &net.Dialer{Timeout: dialTimeout, Control: func(_, address string, _ syscall.RawConn) error {
		dialled, err := netip.ParseAddrPort(address)
		if err != nil {
			return err
		}
		return c.check(dialled.Addr())
	}}
	c.http = &http.Client{
		Timeout:       callTimeout,
		Transport:     &http.Transport{Proxy: nil, DialContext: dialer.DialContext, DisableKeepAlives: true, DisableCompression: true, MaxResponseHeaderBytes: 64 << 10},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return c
}

func (c *Client) check(address netip.Addr) error {
	if !c.networks.Contains(address) {
		return fmt.Errorf("%s %w", address.Unmap(), ErrNotListed)
	}
	return nil
}

// pin gives the agent a checked address in the place of a name, or the agent would be a way into other networks.
func (c *Client) pin(ctx context.Context, server *url.URL) (string, error) {
	addresses, err := net.DefaultResolver.LookupNetIP(ctx, "ip", server.Hostname())
	for _, address := range addresses {
		if err = c.check(address); err == nil {
			return server.Scheme + "://" + net.JoinHostPort(address.Unmap().String(), server.Port()), nil
		}
	}
	return "", err
}

// call sends a GET, or a POST if there is a body.
func (c *Client) call(ctx context.Context, to *url.URL, body []byte) ([]byte, error) {
	if len(c.networks) == 0 { // not even a name is looked up
		return nil, fmt.Errorf("%s %w", to.Hostname(), ErrNotListed)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, to.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if body != nil {
		request.Method = http.MethodPost
		request.Header.Set("Content-Type", "application/json")
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, explain(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answered with status %d", to.Path, response.StatusCode)
	}
	answer, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes+1))
	if err != nil {
		return nil, explain(err)
	}
	if len(answer) > maxAnswerBytes {
		return nil, fmt.Errorf("its answer is longer than %d bytes", maxAnswerBytes)
	}
	return answer, nil
}

func explain(err error) error {
	if failure, ok := errors.AsType[*net.OpError](err); ok {
		return failure.Err
	}
	if failure, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return failure
	}
	if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) {
		return errors.New("it did not answer in time")
	}
	return errors.New("it hung up, or does not speak HTTP")
}
