package sources

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
)

// etcd is read through its JSON gateway, which is on the port of its gRPC. A Group selects the v2 store, which OAP used up to 8.6.
type etcd struct {
	Settings
	web     web
	session session
}

func (e *etcd) read(ctx context.Context, endpoint *url.URL, keys []string) (map[string]string, error) {
	if e.Group != "" {
		return eachKey(keys, func(key string) (string, error) { return e.getV2(ctx, endpoint, key) })
	}
	return e.session.read(func() (string, error) { return e.logIn(ctx, endpoint) }, func(token string) (map[string]string, error) {
		return eachKey(keys, func(key string) (string, error) { return e.get(ctx, endpoint, key, token) })
	})
}

func (e *etcd) logIn(ctx context.Context, endpoint *url.URL) (string, error) {
	if e.Username == "" {
		return "", nil
	}
	var answer struct{ Token string }
	err := e.post(ctx, at(endpoint, "/v3/auth/authenticate", nil), map[string]string{"name": e.Username, "password": e.Password}, &answer, "")
	if _, refused := refusal(err, http.StatusBadRequest); refused {
		err = errors.New("the user name or the password is wrong")
	} else if _, needless := refusal(err, http.StatusPreconditionFailed); needless {
		err = nil // authentication is not enabled
	}
	return answer.Token, err
}

func (e *etcd) get(ctx context.Context, endpoint *url.URL, key, token string) (string, error) {
	if e.Namespace != "" {
		key = strings.TrimSuffix(e.Namespace, "/") + "/" + key
	}
	var answer struct {
		Header *struct{}
		KVs    []struct{ Value []byte }
	}
	err := e.post(ctx, at(endpoint, "/v3/kv/range", nil), map[string][]byte{"key": []byte(key)}, &answer, token)
	switch body, _ := refusal(err, http.StatusBadRequest); {
	case bytes.Contains(body, []byte("user name is empty")):
		return "", errors.New("it asks for a user name and a password")
	case err == nil && answer.Header == nil:
		return "", errUnexpected
	case err != nil || len(answer.KVs) == 0:
		return "", err
	}
	return string(answer.KVs[0].Value), nil
}

func (e *etcd) post(ctx context.Context, address *url.URL, request, answer any, token string) error {
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	return e.web.callJSON(ctx, address, body, answer, "Authorization", token)
}

func (e *etcd) getV2(ctx context.Context, endpoint *url.URL, key string) (string, error) {
	address := at(endpoint, "/v2/keys/"+strings.Trim(e.Group, "/")+"/"+key, nil)
	if e.Username != "" {
		address.User = url.UserPassword(e.Username, e.Password)
	}
	var answer struct{ Node struct{ Value string } }
	err := e.web.callJSON(ctx, address, nil, &answer)
	if body, missing := refusal(err, http.StatusNotFound); missing && bytes.Contains(body, []byte(`"errorCode"`)) {
		return "", nil
	} else if missing {
		return "", errors.New("it serves no v2 store, which a group asks for; for v3, give endpoints and a namespace")
	}
	return answer.Node.Value, err
}
