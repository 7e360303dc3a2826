package runner

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/notify"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/base/textfile"
)

const (
	fetchTimeout = 10 * time.Second
	// debounceTime is how long a changed file must stay the same. Editors empty a file before they fill it.
	debounceTime = 200 * time.Millisecond
)

// source watches the configured settings. It polls, which also follows the symlink swap of a ConfigMap.
type source struct {
	Settings
	kind alarm.Source
	// name stands for the location in messages. A URL may hold a token.
	name  string
	state atomic.Pointer[reading]
	// seen is the last content that was tried. It is nil after a failure to read.
	seen []byte
}

// reading is the state of a source.
type reading struct {
	alarm.SourceState
	// digest is empty unless the source's present content is known to load.
	digest string
	// lostHooks is set from the text that lost every hook until one that has some, or asks for none.
	lostHooks bool
}

// hooksLost is also how the stored error carries lostHooks across a restart.
const hooksLost = `no rule has a hook any more, so nobody is told of alarms; to have none, write "` + settings.NoHooks + `"`

const notLoaded = "The alarm settings do not load; the rules in force stay"

var errLacksRules = errors.New(`there is no rule; to have none, write "` + settings.NoRules + `"`)

// IsURL tells a location to poll from a path.
func IsURL(location string) bool {
	return strings.HasPrefix(location, "http://") || strings.HasPrefix(location, "https://")
}

func openSource(ctx context.Context, given Settings) (*source, error) {
	s := &source{Settings: given, kind: alarm.SourceFile, name: given.Location}
	switch {
	case given.Location == "" || given.Location == alarm.BuiltIn:
		s.kind = alarm.SourceDefault
		// The word stands in for the digest, and is empty for a collector that was told nothing.
		s.state.Store(&reading{SourceState: alarm.SourceState{Source: s.kind}, digest: given.Location})
		return s, nil
	case IsURL(given.Location):
		s.kind, s.name = alarm.SourceURL, "the settings URL"
	case strings.ContainsAny(given.Location, "?@"):
		s.name = "the settings file (a URL would begin with http:// or https://)"
	}
	stored, err := given.Store.LoadSettings(ctx)
	if err != nil {
		return nil, err
	}
	s.state.Store(resume(stored))
	// A URL is left to the first poll, so that a slow server does not hold up the start.
	if s.kind == alarm.SourceFile {
		// An empty file is one that has yet to be written. The built-in rules run meanwhile.
		if s.poll(ctx); !s.state.Load().Loaded && (s.seen == nil || !settings.IsBlank(string(s.seen))) {
			return nil, errors.New(s.state.Load().Error)
		}
	}
	return s, nil
}

// CheckFile loads the Location against the Catalog as a start with an empty store does. It fetches no URL.
func CheckFile(ctx context.Context, given Settings) error {
	given.Store, given.Logger = &memoryStore{}, zap.NewNop()
	_, err := openSource(ctx, given)
	return err
}

// resume gives the state that the last leader left.
func resume(stored alarm.StoredSettings) *reading {
	last := stored.Configured
	last.Error = ""
	return &reading{SourceState: last, lostHooks: strings.Contains(stored.Configured.Error, hooksLost)}
}

func (s *source) current() *reading { return s.state.Load() }

// poll reports whether the state has changed.
func (s *source) poll(ctx context.Context) bool {
	content, err := s.read(ctx)
	if err == nil && s.seen != nil && (bytes.Equal(content, s.seen) || !s.isStable(ctx, content)) || ctx.Err() != nil {
		return false
	}
	s.seen = content
	var next reading
	if err == nil {
		next, err = s.load(content, *s.current())
	}
	return s.note(next, err)
}

// note takes the outcome of a reading, and reports whether the state has changed.
func (s *source) note(next reading, err error) bool {
	if before := s.current(); err != nil {
		next = reading{SourceState: before.SourceState, lostHooks: before.lostHooks}
		next.Error = fmt.Sprintf("%s: %v", s.name, err)
	}
	if next.lostHooks {
		next.Error = joinErrors(next.Error, s.name+": "+hooksLost)
	}
	if !s.change(next) {
		return false
	}
	if err != nil {
		s.Logger.Error(notLoaded, zap.String("error", next.Error))
	} else if next.lostHooks {
		s.Logger.Error("The alarm settings have lost their hooks", zap.String("error", next.Error))
	}
	return true
}

func (s *source) change(next reading) bool {
	if next == *s.current() {
		return false
	}
	s.state.Store(&next)
	return true
}

func (s *source) isStable(ctx context.Context, content []byte) bool {
	if s.kind != alarm.SourceFile {
		return true
	}
	time.Sleep(debounceTime)
	again, err := s.read(ctx)
	return err == nil && bytes.Equal(content, again)
}

func (s *source) load(content []byte, before reading) (reading, error) {
	text, err := textfile.Decode(content)
	if err != nil {
		return reading{}, err
	}
	loaded, err := settings.Parse(text, s.Catalog)
	if err != nil {
		return reading{}, err
	}
	for _, warning := range loaded.Warnings {
		s.Logger.Warn("Alarm settings: "+warning.String(), zap.String("source", s.name))
	}
	last, err := settings.Parse(before.Text, s.Catalog)
	if err != nil {
		last = &settings.Settings{}
	}
	// A file that was cut short, or whose "rules" is misspelt, must not take the place of one with rules.
	if loaded.LacksRules && len(last.Rules) > 0 {
		return reading{}, errLacksRules
	}
	lostHooks := loaded.LacksHooks && len(loaded.Rules) > 0 && (before.lostHooks || last.HasDestination())
	return reading{alarm.SourceState{Source: s.kind, Text: text, Loaded: true}, digest(text), lostHooks}, nil
}

func (s *source) read(ctx context.Context) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	body, err := s.open(ctx)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	content, err := io.ReadAll(io.LimitReader(body, settings.MaxBytes+1))
	if err == nil && len(content) > settings.MaxBytes {
		err = fmt.Errorf("longer than %d bytes", settings.MaxBytes)
	}
	if err != nil {
		return nil, err
	}
	return content, nil
}

func (s *source) open(ctx context.Context) (io.ReadCloser, error) {
	if s.kind == alarm.SourceFile {
		file, err := os.Open(s.Location)
		if err != nil {
			return nil, errors.Unwrap(err) // the caller names the file
		}
		return file, nil
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.Location, nil)
	if err != nil {
		return nil, notify.WithoutURL(err)
	}
	request.Close = true
	for name, value := range s.Headers {
		request.Header.Set(name, value)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, notify.WithoutURL(err)
	}
	if response.StatusCode != http.StatusOK {
		return nil, errors.Join(fmt.Errorf("HTTP %s", response.Status), response.Body.Close())
	}
	return response.Body, nil
}
