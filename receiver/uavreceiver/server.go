package uavreceiver

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/config/confighttp"

	"github.com/spoor-apm/spoor/internal/ingest/admission"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/uav"
	"github.com/spoor-apm/spoor/internal/model"
)

const (
	// maxConcurrentRequests bounds the bodies that are being unpacked and translated. Further requests wait for queueTimeout.
	maxConcurrentRequests = 16
	// ownBudget bounds the bodies in memory where no admission extension does.
	ownBudget    = 256 << 20
	queueTimeout = 10 * time.Second
	// maxListedProblems bounds an answer. Its count of rejected lines is always whole.
	maxListedProblems = 100
)

// server takes lines and frames by POST, on any path.
type server struct {
	*uavReceiver
	http         *http.Server
	maxBodyBytes int64
	gate         *admission.Gate
	semaphore    chan struct{}
	origins      *http.CrossOriginProtection
	done         chan struct{}
}

// answer is the body of every response.
type answer struct {
	Accepted int           `json:"accepted"`
	Rejected int           `json:"rejected"`
	Problems []uav.Problem `json:"problems"`
	Error    *requestError `json:"error,omitempty"`
}

type requestError struct {
	status  int
	Code    string `json:"code"`
	Message string `json:"message"`
}

func (e *requestError) isRetryable() bool { return e.status == http.StatusServiceUnavailable }

func startServer(ctx context.Context, host component.Host, r *uavReceiver) (*server, error) {
	s := &server{uavReceiver: r, semaphore: make(chan struct{}, maxConcurrentRequests), origins: http.NewCrossOriginProtection(), done: make(chan struct{})}
	config := new(*r.config.HTTP.Get())
	s.gate = takeGate(config, host)
	var err error
	if s.http, err = config.ToServer(ctx, host.GetExtensions(), r.settings.TelemetrySettings, s, confighttp.WithErrorHandler(s.handleError)); err != nil {
		return nil, err
	}
	s.maxBodyBytes = config.MaxRequestBodySize
	listener, err := config.ToListener(ctx)
	if err != nil {
		return nil, err
	}
	go func() {
		defer close(s.done)
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			componentstatus.ReportStatus(host, componentstatus.NewFatalErrorEvent(err))
		}
	}()
	return s, nil
}

// takeGate uses the admission extension's gate in the place of its middleware, which would answer and count as OTLP.
func takeGate(config *confighttp.ServerConfig, host component.Host) *admission.Gate {
	for i, middleware := range config.Middlewares {
		if provider, ok := host.GetExtensions()[middleware.ID].(admission.Provider); ok {
			config.Middlewares = slices.Concat(config.Middlewares[:i], config.Middlewares[i+1:])
			return provider.AdmissionGate()
		}
	}
	return newOwnGate()
}

func newOwnGate() *admission.Gate { return admission.NewGate(ownBudget, admission.DefaultStallTimeout) }

func (s *server) stop(ctx context.Context) (err error) {
	if s.http.Shutdown(ctx) != nil {
		err = s.http.Close()
	}
	<-s.done
	return err
}

// handleError answers for confighttp, when the token or the compression is wrong.
func (s *server) handleError(w http.ResponseWriter, r *http.Request, message string, status int) {
	code := intake.CauseMalformed
	if status == http.StatusUnauthorized {
		code = "unauthenticated"
	}
	s.refuse(w, r, &requestError{status, code, message})
}

// refuse answers a request of which no line was read. It counts as one.
func (s *server) refuse(w http.ResponseWriter, r *http.Request, refusal *requestError) {
	s.pipelines.counter.Refused(r.Context(), model.ProtocolUAV, refusal.Code, refusal.Message, 1)
	respond(w, answer{Error: refusal})
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost && r.Method != http.MethodPut {
		w.Header().Set("Allow", "POST, PUT")
		respond(w, answer{Error: &requestError{http.StatusMethodNotAllowed, "method_not_allowed", "POST UAV's lines, or its agent's JSON frames, to this port"}})
		return
	}
	if err := s.origins.Check(r); err != nil {
		s.refuse(w, r, &requestError{http.StatusForbidden, "cross_site", err.Error()})
		return
	}
	arriving := s.gate.Receive(w, r)
	defer arriving.Release()
	body, err := readBody(arriving, r.ContentLength)
	if err != nil {
		if errors.Is(err, admission.ErrBusy) {
			s.pipelines.counter.Blocked(intake.StageAdmission, err)
		}
		s.refuse(w, r, s.unreadable(err))
		return
	}
	select {
	case s.semaphore <- struct{}{}:
		defer func() { <-s.semaphore }()
	case <-time.After(queueTimeout):
		s.refuse(w, r, &requestError{http.StatusServiceUnavailable, "overloaded", "too many requests are in progress; send this one again"})
		return
	}
	upload, refusal := s.newUpload(r, body)
	if refusal != nil {
		s.refuse(w, r, refusal)
		return
	}
	respond(w, s.ingest(r.Context(), upload.batches(s.lines)))
}

func (r *uavReceiver) ingest(ctx context.Context, batches iter.Seq[*uav.Batch]) (result answer) {
	for batch := range batches {
		refusal, failure := r.pipelines.consume(ctx, batch)
		if failure != nil {
			return answer{Error: &requestError{http.StatusServiceUnavailable, "unavailable", failure.Error()}}
		}
		if refusal != nil {
			result.Error = &requestError{http.StatusBadRequest, "refused", refusal.Error()}
		}
		result.Accepted += batch.Accepted
		result.Rejected += batch.Skipped
		result.Problems = append(result.Problems, batch.Problems[:min(len(batch.Problems), maxListedProblems-len(result.Problems))]...)
	}
	r.pipelines.counter.Flowing(intake.StageAdmission)
	if result.Accepted == 0 && result.Rejected > 0 {
		result.Error = &requestError{http.StatusBadRequest, "malformed", fmt.Sprintf("no line could be read; %s", result.Problems[0])}
	}
	return result
}

func respond(w http.ResponseWriter, body answer) {
	w.Header().Set("Content-Type", "application/json")
	if body.Problems == nil {
		body.Problems = []uav.Problem{}
	}
	if body.Error != nil {
		if body.Error.isRetryable() {
			w.Header().Set("Retry-After", "2")
		}
		w.WriteHeader(body.Error.status)
	}
	_ = json.NewEncoder(w).Encode(body) // fails only when the sender has gone
}
