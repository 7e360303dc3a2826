// Package cds answers agents' polls for dynamic configuration from a file that may change at any time,
// or from the text that a configuration server puts in its place.
package cds

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"
	common "skywalking.apache.org/repo/goapi/collect/common/v3"

	"github.com/spoor-apm/spoor/internal/base/textfile"
)

const (
	argSerialNumber = "SerialNumber"
	argUUID         = "UUID"
	// checkInterval is how stale the file's contents may be at a poll.
	checkInterval = time.Second
	storageKey    = "last_valid"
)

// Config is a file's surroundings.
type Config struct {
	Path string
	// Storage keeps the last valid text over a restart.
	Storage storage.Client
	Clock   clockwork.Clock
	Logger  *zap.Logger
	// Report hears of each change of the file's health.
	Report func(error)
}

// File is the settings of every service. It is safe for concurrent use.
type File struct {
	config Config
	// text is the last that was valid, and problem tells why the file's present text is not.
	text, problem string
	// services is nil until a text has been valid.
	services atomic.Pointer[map[string]Settings]
	// override is nil unless it takes the place of services.
	override atomic.Pointer[map[string]Settings]
}

// WithoutFile has no settings but those of Override.
func WithoutFile(logger *zap.Logger) *File { return &File{config: Config{Logger: logger}} }

// Override puts the settings of a text in the place of the file's, or for an empty text returns to those.
func (f *File) Override(text string) error {
	if text == "" {
		// Without a file, agents must hear that their settings are withdrawn.
		f.services.CompareAndSwap(nil, &map[string]Settings{})
		f.override.Store(nil)
		return nil
	}
	return f.parseInto(&f.override, text)
}

// Open reads the file. It fails for one that is missing or broken, unless the storage has an earlier version.
func Open(ctx context.Context, config Config) (*File, error) {
	config.Logger = config.Logger.With(zap.String("file", config.Path))
	f := &File{config: config}
	err := f.load(ctx)
	if err == nil {
		return f, nil
	}
	if kept, _ := config.Storage.Get(ctx, storageKey); f.use(string(kept)) != nil && !errors.Is(err, errEmpty) {
		return nil, err
	}
	f.note(err)
	return f, nil
}

// Watch reads the file again until ctx ends, whether or not agents poll.
func (f *File) Watch(ctx context.Context) {
	ticker := f.config.Clock.NewTicker(checkInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.Chan():
			f.note(f.load(ctx))
		}
	}
}

func (f *File) load(ctx context.Context) error {
	text, err := textfile.Read(f.config.Path)
	if err != nil || text == f.text && text != "" {
		return err
	}
	if err = f.use(text); err != nil {
		return fmt.Errorf("%s: %w", f.config.Path, err)
	}
	if err = f.config.Storage.Set(ctx, storageKey, []byte(text)); err != nil {
		f.config.Logger.Warn("Cannot keep a copy of the agent settings for the next start", zap.Error(err))
	}
	return nil
}

func (f *File) use(text string) error {
	err := f.parseInto(&f.services, text)
	if err == nil {
		f.text = text
	}
	return err
}

func (f *File) parseInto(into *atomic.Pointer[map[string]Settings], text string) error {
	services, warnings, err := Parse(text)
	if err != nil {
		return err
	}
	into.Store(&services)
	for _, warning := range warnings {
		f.config.Logger.Warn("Agent settings: " + warning)
	}
	f.config.Logger.Info("Read the agent settings", zap.Int("services", len(services)))
	return nil
}

func (f *File) note(err error) {
	switch {
	case err != nil && err.Error() != f.problem:
		f.problem = err.Error()
		f.config.Logger.Error("The agent settings cannot be read; the last valid ones stay in force", zap.Error(err))
		f.config.Report(err)
	case err == nil && f.problem != "":
		f.problem = ""
		f.config.Report(nil)
	}
}

// Commands answers an agent that last applied the version applied. The answer is empty while that is current.
func (f *File) Commands(service, applied string) *common.Commands {
	services := cmp.Or(f.override.Load(), f.services.Load())
	if services == nil {
		return &common.Commands{} // the agent keeps what it has
	}
	settings := (*services)[service]
	var args []*common.KeyStringValuePair
	// Collectors that share a file agree on its version.
	digest := sha256.New()
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		args = append(args, &common.KeyStringValuePair{Key: key, Value: settings[key]})
		digest.Write([]byte(key + "\x00" + settings[key] + "\x00"))
	}
	version := fmt.Sprintf("%.16x", digest.Sum(nil))
	if applied == version || applied == "" && len(settings) == 0 {
		return &common.Commands{}
	}
	// The Java agent drops a command whose serial number it has seen.
	args = append([]*common.KeyStringValuePair{{Key: argSerialNumber, Value: rand.Text()}, {Key: argUUID, Value: version}}, args...)
	return &common.Commands{Commands: []*common.Command{{Command: "ConfigurationDiscoveryCommand", Args: args}}}
}
