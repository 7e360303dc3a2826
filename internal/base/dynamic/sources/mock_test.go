package sources

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha1"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/testutil/sourcetest"
)

type routes map[string]http.HandlerFunc

func newMock(t *testing.T, served routes) *httptest.Server {
	mux := http.NewServeMux()
	for pattern, handler := range served {
		mux.Handle(pattern, handler)
	}
	server := &httptest.Server{Listener: sourcetest.Listen(t), Config: &http.Server{Handler: mux}}
	t.Cleanup(server.Close)
	return server
}

func mock(t *testing.T, served routes) string {
	server := newMock(t, served)
	server.Start()
	return server.URL
}

// refuse quotes the request, as servers do.
func refuse(w http.ResponseWriter, r *http.Request) {
	http.Error(w, fmt.Sprint(r.URL, r.Header, r.Form), http.StatusForbidden)
}

func writeJSON(w http.ResponseWriter, value any) { _ = json.NewEncoder(w).Encode(value) }

func isSigned(signature, text string) bool {
	mac := hmac.New(sha1.New, []byte("s3cret"))
	mac.Write([]byte(text))
	return signature == base64.StdEncoding.EncodeToString(mac.Sum(nil))
}

func TestConsul(t *testing.T) {
	address := mock(t, routes{"GET /v1/kv/{key}": func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Header.Get("X-Consul-Token") != "s3cret":
			refuse(w, r)
		case r.PathValue("key") == dynamic.AlarmSettings && r.URL.Query().Has("raw"):
			fmt.Fprint(w, rules)
		default:
			w.WriteHeader(http.StatusNotFound)
		}
	}})
	requireTexts(t, open(t, Settings{Kind: Consul, Token: "s3cret"}, address), onlyRules)
	requireFailure(t, open(t, Settings{Kind: Consul, Token: "s3cret!"}, address), "HTTP 403 Forbidden: check the credentials")
}

func TestNacos(t *testing.T) {
	for version, names := range map[int][]string{
		2: {"/nacos/v1/auth/login", "/nacos/v1/cs/configs", "group", "tenant"},
		3: {"/nacos/v3/auth/user/login", "/nacos/v3/client/cs/config", "groupName", "namespaceId"},
	} {
		var logins, generation atomic.Int64
		token := func() string { return fmt.Sprint("s3cret", generation.Load()) }
		address := mock(t, routes{
			"POST " + names[0]: func(w http.ResponseWriter, r *http.Request) {
				if r.PostFormValue("username") != "nacos" || r.PostFormValue("password") != "s3cret&+" {
					refuse(w, r)
					return
				}
				logins.Add(1)
				writeJSON(w, map[string]any{"accessToken": token(), "tokenTtl": 18000})
			},
			"GET " + names[1]: func(w http.ResponseWriter, r *http.Request) {
				signed := r.Header.Get("Spas-AccessKey") == "key" && isSigned(r.Header.Get("Spas-Signature"), "prod+skywalking+"+r.Header.Get("Timestamp"))
				exists := r.FormValue("dataId") == dynamic.AlarmSettings && r.FormValue(names[2]) == "skywalking" && r.FormValue(names[3]) == "prod"
				switch {
				case r.FormValue("accessToken") != token() && !signed:
					refuse(w, r)
				case version == 2 && exists:
					fmt.Fprint(w, rules)
				case version == 2:
					http.Error(w, "config data not exist", http.StatusNotFound)
				case exists:
					writeJSON(w, map[string]any{"code": 0, "data": map[string]any{"content": rules}})
				default:
					writeJSON(w, map[string]any{"code": nacosMissing, "message": "resource not found", "data": nil})
				}
			},
		})
		settings := Settings{Kind: Nacos, Group: "skywalking", Namespace: "prod", AccessKey: "key", SecretKey: "s3cret"}
		requireTexts(t, open(t, settings, address), onlyRules)

		settings.Username, settings.Password = "nacos", "s3cret&+"
		source := open(t, settings, address)
		requireTexts(t, source, onlyRules)
		requireTexts(t, source, onlyRules)
		require.EqualValues(t, 1, logins.Load())
		generation.Add(1)
		requireTexts(t, source, onlyRules)
		require.EqualValues(t, 2, logins.Load(), "the token has run out")

		settings.Password = "s3cret"
		requireFailure(t, open(t, settings, address), "logging in: HTTP 403")
	}
}

func TestApollo(t *testing.T) {
	service := mock(t, routes{"GET /configfiles/json/skywalking/default/application": func(w http.ResponseWriter, r *http.Request) {
		if !isSigned(strings.TrimPrefix(r.Header.Get("Authorization"), "Apollo skywalking:"), r.Header.Get("Timestamp")+"\n"+r.RequestURI) {
			refuse(w, r)
			return
		}
		writeJSON(w, map[string]string{dynamic.AlarmSettings: rules, "other": "x"})
	}})
	gone := "http://" + sourcetest.FreeAddress(t)
	meta := mock(t, routes{"GET /services/config": func(w http.ResponseWriter, _ *http.Request) {
		writeJSON(w, []map[string]string{{"homepageUrl": gone}, {"homepageUrl": service + "/"}})
	}})
	settings := Settings{Kind: Apollo, AppID: "skywalking", Cluster: "default", Namespace: "application", SecretKey: "s3cret"}
	requireTexts(t, open(t, settings, service), onlyRules)
	requireTexts(t, open(t, settings, meta), onlyRules)
	settings.SecretKey = "s3cret!"
	requireFailure(t, open(t, settings, meta), "HTTP 403")
	settings.AppID = "skywalkin"
	requireFailure(t, open(t, settings, meta), `the app "skywalkin" has published no namespace "application"`)
}

func TestConfigMaps(t *testing.T) {
	server := newMock(t, routes{"GET /api/v1/namespaces/apm/configmaps": func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer s3cret2" || r.FormValue("labelSelector") != "app=collector,release in (a, b)" {
			refuse(w, r)
			return
		}
		fmt.Fprintf(w, `{"kind": "ConfigMapList", "items": [{"metadata": {"name": "b"}, "data": {%q: %q}}, {"metadata": {"name": "c"}},
			{"metadata": {"name": "a"}, "data": {%[1]q: "loses", %[3]q: "default: 9"}}]}`, dynamic.AlarmSettings, rules, dynamic.ApdexThresholds)
	}})
	server.StartTLS()
	settings := Settings{
		Kind: ConfigMaps, Namespace: "apm", LabelSelector: "app=collector,release in (a, b)", TokenFile: filepath.Join(t.TempDir(), "token"),
		TLS: &tls.Config{RootCAs: x509.NewCertPool(), ServerName: server.Certificate().DNSNames[0]},
	}
	require.NoError(t, os.WriteFile(settings.TokenFile, []byte("s3cret1\n"), 0o600))
	source := open(t, settings, server.URL)
	requireFailure(t, source, "unknown authority")
	settings.TLS.RootCAs.AddCert(server.Certificate())
	requireFailure(t, source, "HTTP 403")
	require.NoError(t, os.WriteFile(settings.TokenFile, []byte("s3cret2\n"), 0o600))
	requireTexts(t, source, map[string]string{dynamic.AlarmSettings: rules, dynamic.ApdexThresholds: "default: 9"})
}

func TestAnotherKindOfServerIsRefused(t *testing.T) {
	page := mock(t, routes{"/": func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") }})
	for _, kind := range []string{Etcd, Apollo, ConfigMaps} {
		requireFailure(t, open(t, Settings{Kind: kind, AppID: "a", Cluster: "b", Namespace: "c"}, page), "not that of this kind of server")
	}
	moved := mock(t, routes{"/": func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, page, http.StatusFound) }})
	requireFailure(t, open(t, Settings{Kind: Consul, Token: "s3cret"}, moved), "HTTP 302")
	endless := mock(t, routes{"/": func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, maxAnswerBytes+1)) }})
	_, err := open(t, Settings{Kind: Consul}, endless).Read(t.Context(), dynamic.Keys)
	require.ErrorContains(t, err, "longer than 32 MiB")
	requireFailure(t, open(t, Settings{Kind: Consul}, "http://user:s3cret@"+sourcetest.FreeAddress(t)), "connection refused")
}

func FuzzAnswers(f *testing.F) {
	packet := func(body string) string { return "\x00\x00\x00" + string(rune(len(body))) + body }
	header := strings.Repeat("\x00", zkHeaderBytes)
	for _, data := range []string{"", "\x00\x00\x00\x02ok", "\x7f\x00\x00\x00ok", "\xff\xff\xff\xff"} {
		f.Add([]byte(packet(header) + packet(header+data)))
	}
	f.Add([]byte("\x0a\x06\x0a\x01k\x12\x01v\x12\x011"))
	f.Fuzz(func(t *testing.T, answer []byte) {
		endpoints, _ := ParseEndpoints("unused", "1")
		texts, _ := zooKeeper{Settings{Endpoints: endpoints}}.readSession(struct {
			io.Reader
			io.Writer
		}{bytes.NewReader(answer), io.Discard}, []string{"key"})
		first, second, _ := twoFields(answer)
		for _, text := range append(first, second, texts["key"]) {
			require.Contains(t, string(answer), text)
		}
	})
}
