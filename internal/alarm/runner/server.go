package runner

import (
	"context"
	"errors"
	"fmt"

	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/base/dynamic"
)

// serverSource lays a configuration server's text over the collector's own source, which holds until the server has given one that loads.
type serverSource struct {
	source
	own *source
	// tried is the last text that was loaded, with the outcome.
	tried   string
	loaded  reading
	refusal error
}

func openServerSource(ctx context.Context, own *source) (*serverSource, error) {
	stored, err := own.Store.LoadSettings(ctx)
	if err != nil {
		return nil, err
	}
	s := &serverSource{source: source{Settings: own.Settings, kind: alarm.SourceServer, name: dynamic.AlarmSettings + " in " + own.Feed.Name}, own: own}
	if s.state.Store(own.current()); stored.Configured.Source == alarm.SourceServer {
		s.state.Store(resume(stored))
	}
	s.follow()
	return s, nil
}

func (s *serverSource) poll(ctx context.Context) bool {
	_, err := s.Feed.Latest(dynamic.AlarmSettings)
	if s.own.kind != alarm.SourceDefault && (!s.isHeld() || errors.Is(err, dynamic.ErrUnset)) {
		s.own.poll(ctx)
	}
	return s.follow()
}

// isHeld reports whether the text in force is the server's.
func (s *serverSource) isHeld() bool { return s.current().Source == alarm.SourceServer }

func (s *serverSource) follow() bool {
	before := *s.current()
	text, err := s.Feed.Latest(dynamic.AlarmSettings)
	if err != nil {
		s.tried = ""
	} else {
		if text != s.tried {
			s.tried = text
			s.loaded, s.refusal = s.load([]byte(text), before)
		}
		err = s.refusal
	}
	switch unset := errors.Is(err, dynamic.ErrUnset); {
	case err == nil || s.isHeld() && !unset:
		return s.note(s.loaded, err)
	case unset && s.Location == "":
		// A collector that was told nothing would follow the store, which has the server's text.
		return s.change(reading{SourceState: alarm.SourceState{Source: alarm.SourceDefault}, digest: alarm.BuiltIn})
	case unset, errors.Is(err, dynamic.ErrMissing), dynamic.IsUnread(err):
		return s.change(*s.own.current())
	}
	next := *s.own.current()
	next.Error = joinErrors(next.Error, fmt.Sprintf("%s: %v", s.name, err))
	if next != before {
		s.Logger.Error(notLoaded, zap.String("error", next.Error))
	}
	return s.change(next)
}
