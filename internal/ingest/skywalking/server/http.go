package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/wire"
)

// HTTPWaitLimit is how long a request waits for its body and the pipeline. It is within confighttp's default write timeout.
const HTTPWaitLimit = 25 * time.Second

// Handler serves the protocol's HTTP routes, on a listener that is on a loopback address or not.
func (s *Server) Handler(loopback bool) http.Handler {
	mux := http.NewServeMux()
	for path, route := range paths {
		serve := func(w http.ResponseWriter, r *http.Request) { s.servePost(w, r, path, route) }
		mux.HandleFunc("POST "+path, serve)
		// For agents that can be given an address but no header.
		mux.HandleFunc("POST /token/{token}"+path, serve)
	}
	mux.HandleFunc("POST /", func(w http.ResponseWriter, r *http.Request) {
		path := r.URL.Path
		if rest, hasToken := strings.CutPrefix(path, "/token/"); hasToken {
			_, path, _ = strings.Cut(rest, "/")
		}
		s.refuse(r.Context(), causeUnknownPath, fmt.Sprintf("%.80s from %s: this port takes SkyWalking's protocol", path, r.RemoteAddr))
		http.NotFound(w, r)
	})
	for _, method := range []string{http.MethodPost, http.MethodGet} {
		mux.HandleFunc(method+" "+graphQLPath, func(w http.ResponseWriter, r *http.Request) { s.serveGraphQL(w, r, loopback) })
	}
	mux.HandleFunc("GET /healthcheck", func(w http.ResponseWriter, _ *http.Request) {
		if score, details := s.health(); score != 0 {
			http.Error(w, details, http.StatusServiceUnavailable)
		}
	})
	return mux
}

func (s *Server) servePost(w http.ResponseWriter, r *http.Request, path string, route route) {
	if status, problem := s.checkWrite(w, r); problem != "" {
		s.refuse(r.Context(), causeUnauthorized, path+" from "+r.RemoteAddr+": "+problem)
		answer(w, status, map[string]string{"error": problem})
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), HTTPWaitLimit)
	defer cancel()
	c := &call{Server: s, ctx: ctx, name: path}
	err := takeEach(c, wire.JSONMessages(r.Body), route.handle)
	if errors.Is(c.firstRefusal, os.ErrDeadlineExceeded) {
		answer(w, http.StatusRequestTimeout, map[string]string{"error": "the body stopped arriving; the messages before that are kept"})
		return
	}
	if err == nil {
		err = c.finish(route.canWait)
	}
	status := http.StatusServiceUnavailable
	switch _, refused := errors.AsType[refusal](err); {
	case err == nil:
		// nginx-lua takes any status but 200 as a failure.
		answer(w, http.StatusOK, struct{}{})
		return
	case isTooLarge(err):
		status = http.StatusRequestEntityTooLarge
	case refused:
		// A sender that is cut off while it writes never sees the answer.
		_, _ = io.Copy(io.Discard, r.Body)
		status = http.StatusBadRequest
	}
	answer(w, status, map[string]string{"error": err.Error()})
}

// RefuseRequest answers for the HTTP server, when a body's compression or an authenticator stands in the way.
func (s *Server) RefuseRequest(w http.ResponseWriter, r *http.Request, problem string, status int) {
	cause := intake.CauseMalformed
	if status == http.StatusUnauthorized {
		cause = causeUnauthorized
	}
	s.refuse(r.Context(), cause, "a request from "+r.RemoteAddr+": "+problem)
	if r.URL.Path == graphQLPath {
		refuseQuery(w, status, problem)
		return
	}
	answer(w, status, map[string]string{"error": problem})
}

// checkWrite says why a request may not write, if it may not.
func (s *Server) checkWrite(w http.ResponseWriter, r *http.Request) (status int, problem string) {
	// Any page can make a browser post plain text to any address. JSON needs CORS's consent first.
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if r.Header.Get("Origin") != "" && mediaType != "application/json" && w.Header().Get("Access-Control-Allow-Origin") == "" {
		return http.StatusForbidden, "a page must post application/json, or be listed under cors::allowed_origins"
	}
	bearer, _ := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	// The Python agent traces its own reports, without end, if its address has a path. It can have a password.
	_, password, _ := r.BasicAuth()
	shown := []string{r.Header.Get("Authentication"), bearer, password, r.PathValue("token")}
	if s.settings.Token == "" || slices.ContainsFunc(shown, s.isToken) {
		return 0, ""
	}
	if from, err := netip.ParseAddrPort(r.RemoteAddr); err == nil && s.settings.TrustedNetworks.Contains(from.Addr()) {
		return 0, ""
	}
	return http.StatusUnauthorized, "the token is missing or wrong: send it as an Authentication header, as a Basic password, or as /token/<token> before the path"
}

func isTooLarge(err error) bool {
	_, overLimit := errors.AsType[*http.MaxBytesError](err)
	return overLimit || errors.Is(err, wire.ErrTooManyParts)
}

// health is as OAP scores it: 0 is healthy.
func (s *Server) health() (score int, details string) {
	if s.stalled.Load() > 0 {
		return 1, "the pipeline takes no data"
	}
	return 0, ""
}

func answer(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	encoded, _ := json.Marshal(body) // plain maps
	_, _ = w.Write(encoded)          // the sender may have left
}
