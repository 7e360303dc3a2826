package dynamic

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/base/textfile"
)

// Server stands in the place of a key for a failure to read any.
const Server = "server"

const archiveTimeout = 3 * time.Second

// Settings are a feed's surroundings.
type Settings struct {
	Source Source
	// Name is the kind of server, for messages.
	Name string
	// Where tells the addresses, and the place on the server, in which the keys are looked for.
	Where   string
	Archive Archive
	Logger  *zap.Logger
	// Report hears of each change in the fault of a key, or of the Server. Nil ends the fault.
	Report func(key string, fault error)
}

// Feed is what a source last gave. It is safe for concurrent use, but for Poll.
type Feed struct {
	Settings
	latest atomic.Pointer[answer]

	mutex     sync.Mutex
	followed  map[string]*followed
	observers []func()
	faults    map[string]string
}

type answer struct {
	texts map[string]string
	err   error
}

// followed is a key that components use.
type followed struct {
	users []func(text string) error
	// inForce is empty while the collector's own setting is. archived is what the archive is known to have.
	inForce, archived string
	// refused is the last text that did not load, for the reason refusal.
	refused string
	refusal error
}

// NewFeed makes a feed that has read nothing.
func NewFeed(settings Settings) *Feed {
	f := &Feed{Settings: settings, followed: map[string]*followed{}, faults: map[string]string{}}
	f.latest.Store(&answer{err: errors.New("it has not been read yet")})
	return f
}

// Poll reads every key and puts what has changed in force. It reports whether the server answered.
func (f *Feed) Poll(ctx context.Context) bool {
	texts, err := f.Source.Read(ctx, Keys)
	if ctx.Err() != nil {
		return false
	}
	before := f.latest.Swap(&answer{texts, err})
	if keys := slices.Sorted(maps.Keys(texts)); err == nil && (before.err != nil || !slices.Equal(keys, slices.Sorted(maps.Keys(before.texts)))) {
		f.Logger.Info("Read the configuration server", zap.String("source", f.Name), zap.Strings("keys", keys))
		if len(keys) == 0 {
			f.Logger.Warn("The configuration server has none of the keys; is this the right address and place?", zap.String("source", f.Name), zap.String("where", f.Where))
		}
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.note(Server, err)
	for key, state := range f.followed {
		f.settle(ctx, key, state)
	}
	for _, observe := range f.observers {
		observe()
	}
	return err == nil
}

// unreadError is a failure of the server, which says nothing of a key.
type unreadError struct{ error }

// IsUnread tells a failure to read the server from a fault of one key.
func IsUnread(err error) bool {
	_, is := errors.AsType[unreadError](err)
	return is
}

// Latest gives a key's text as of the last poll, for a user that keeps its last good one by itself.
func (f *Feed) Latest(key string) (string, error) {
	latest := f.latest.Load()
	if latest.err != nil {
		return "", unreadError{latest.err}
	}
	if len(latest.texts[key]) > MaxTextBytes {
		return "", fmt.Errorf("longer than %d bytes", MaxTextBytes)
	}
	text, err := textfile.Decode([]byte(latest.texts[key]))
	switch trimmed := strings.TrimSpace(text); {
	case err != nil:
		return "", err
	case trimmed == "":
		return "", ErrMissing
	case trimmed == Unset:
		return "", ErrUnset
	}
	return text, nil
}

// Observe has a function called after each poll. It must not block.
func (f *Feed) Observe(polled func()) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.observers = append(f.observers, polled)
}

// Follow calls use with the key's text, at once if there is one and then whenever it changes. An empty text
// asks for the collector's own setting again. use must change nothing if it fails. A nil feed never calls it.
func (f *Feed) Follow(ctx context.Context, key string, use func(text string) error) {
	if f == nil {
		return
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	state := f.followed[key]
	if state == nil {
		state = &followed{archived: f.recall(ctx, key)}
		f.followed[key], state.inForce = state, state.archived
	}
	state.users = append(state.users, use)
	if state.inForce != "" && use(state.inForce) != nil {
		state.inForce = "" // another version of Spoor archived it
	}
	f.settle(ctx, key, state)
}

func (f *Feed) settle(ctx context.Context, key string, state *followed) {
	text, err := f.Latest(key)
	switch {
	case IsUnread(err):
		return
	case errors.Is(err, ErrUnset), errors.Is(err, ErrMissing) && state.inForce == "":
		err = nil
	}
	if err == nil && text != state.inForce {
		if err = state.take(text); err == nil {
			f.Logger.Info("A setting from the configuration server has changed", zap.String("key", key), zap.Bool("unset", text == ""))
		}
	}
	f.note(key, err)
	if state.archived != state.inForce {
		f.archive(ctx, key, state)
	}
}

func (s *followed) take(text string) error {
	if text == s.refused && s.refusal != nil {
		return s.refusal
	}
	for _, use := range s.users {
		if err := use(text); err != nil {
			s.refused, s.refusal = text, err
			return err
		}
	}
	s.inForce = text
	return nil
}

func (f *Feed) recall(ctx context.Context, key string) string {
	ctx, cancel := context.WithTimeout(ctx, archiveTimeout)
	defer cancel()
	text, err := f.Archive.Get(ctx, f.Name+"/"+key)
	if err != nil {
		f.Logger.Warn("Cannot read the copy of a setting from the last run", zap.String("key", key), zap.Error(err))
	}
	return string(text)
}

func (f *Feed) archive(ctx context.Context, key string, state *followed) {
	ctx, cancel := context.WithTimeout(ctx, archiveTimeout)
	defer cancel()
	if err := f.Archive.Set(ctx, f.Name+"/"+key, []byte(state.inForce)); err != nil {
		f.Logger.Warn("Cannot keep a copy of a setting for the next start; will keep trying", zap.String("key", key), zap.Error(err))
		return
	}
	state.archived = state.inForce
}

func (f *Feed) note(key string, fault error) {
	message := ""
	if fault != nil {
		if key == Server {
			fault = fmt.Errorf("%s cannot be read, and the settings in force stay: %w", f.Name, fault)
		} else {
			fault = fmt.Errorf("%s in %s is not taken, and the setting in force stays: %w", key, f.Name, fault)
		}
		message = fault.Error()
	}
	if message == f.faults[key] {
		return
	}
	if f.faults[key] = message; fault != nil {
		f.Logger.Error("The configuration server has a fault", zap.Error(fault))
	}
	f.Report(key, fault)
}

// Faults tells of the Server, and of each key that is followed, whether it has a fault.
func (f *Feed) Faults() map[string]bool {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	faults := map[string]bool{Server: f.faults[Server] != ""}
	for key := range f.followed {
		faults[key] = f.faults[key] != ""
	}
	return faults
}
