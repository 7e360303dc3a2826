package sources

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// nacos is asked by the routes of versions 1 and 2, and where those are gone by the routes of version 3.
type nacos struct {
	Settings
	web     web
	session session
}

// nacosMissing is version 3's code for a data id that does not exist.
const nacosMissing = 20004

func (n *nacos) read(ctx context.Context, endpoint *url.URL, keys []string) (map[string]string, error) {
	if endpoint.Path == "" {
		endpoint = at(endpoint, "/nacos", nil)
	}
	return n.session.read(func() (string, error) { return n.logIn(ctx, endpoint) }, func(token string) (map[string]string, error) {
		return eachKey(keys, func(key string) (string, error) { return n.get(ctx, endpoint, key, token) })
	})
}

func (n *nacos) logIn(ctx context.Context, endpoint *url.URL) (token string, err error) {
	if n.Username == "" {
		return "", nil
	}
	form := []byte(url.Values{"username": {n.Username}, "password": {n.Password}}.Encode())
	var answer struct{ AccessToken string }
	for _, path := range []string{"/v1/auth/login", "/v3/auth/user/login"} {
		err = n.web.callJSON(ctx, at(endpoint, path, nil), form, &answer, "Content-Type", "application/x-www-form-urlencoded")
		if _, gone := routeIsGone(err); !gone {
			break
		}
	}
	return answer.AccessToken, err
}

func routeIsGone(err error) (body []byte, is bool) {
	return refusal(err, http.StatusNotFound, http.StatusGone, http.StatusNotImplemented)
}

func (n *nacos) get(ctx context.Context, endpoint *url.URL, key, token string) (string, error) {
	address := func(path, group, namespace string) *url.URL {
		query := url.Values{"dataId": {key}, group: {n.Group}}
		for name, value := range map[string]string{namespace: n.Namespace, "accessToken": token} {
			if value != "" {
				query.Set(name, value)
			}
		}
		return at(endpoint, path, query)
	}
	text, err := n.web.call(ctx, address("/v1/cs/configs", "group", "tenant"), nil, n.signature()...)
	if body, gone := routeIsGone(err); !gone {
		return string(text), err
	} else if bytes.HasPrefix(body, []byte("config data not exist")) {
		return "", nil
	}
	var answer struct {
		Code int
		Data struct{ Content string }
	}
	switch err = n.web.callJSON(ctx, address("/v3/client/cs/config", "groupName", "namespaceId"), nil, &answer, n.signature()...); {
	case isNotFound(err), answer.Code == nacosMissing:
		return "", nil
	case answer.Code != 0:
		return "", fmt.Errorf("Nacos's error %d", answer.Code) //nolint:staticcheck // a name
	}
	return answer.Data.Content, err
}

// signature gives the headers for an access key, which counts only without a user name.
func (n *nacos) signature() []string {
	if n.Username != "" || n.AccessKey == "" {
		return nil
	}
	now := strconv.FormatInt(time.Now().UnixMilli(), 10)
	signed := strings.TrimPrefix(n.Namespace+"+"+n.Group+"+"+now, "+")
	return []string{"Spas-AccessKey", n.AccessKey, "Timestamp", now, "Spas-Signature", sign(n.SecretKey, signed)}
}
