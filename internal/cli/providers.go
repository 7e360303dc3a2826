package cli

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"

	"github.com/spoor-apm/spoor/config"
	"github.com/spoor-apm/spoor/internal/base/textfile"
)

// builtinURI names the built-in configuration, so that files can be laid over it.
const builtinURI = "spoor:default"

// withSpoorProviders adds the built-in configuration and Spoor's rules. Each file is read once, into files.
func withSpoorProviders(factories []confmap.ProviderFactory, files map[string]string) []confmap.ProviderFactory {
	all := []confmap.ProviderFactory{confmap.NewProviderFactory(func(confmap.ProviderSettings) confmap.Provider { return builtinProvider{} })}
	for _, factory := range factories {
		all = append(all, confmap.NewProviderFactory(func(settings confmap.ProviderSettings) confmap.Provider {
			switch provider := factory.Create(settings); provider.Scheme() {
			case "env":
				return variableProvider{provider}
			case "file":
				return fileProvider{provider, files}
			default:
				return provider
			}
		}))
	}
	return all
}

type builtinProvider struct{}

func (builtinProvider) Scheme() string { return "spoor" }

func (builtinProvider) Shutdown(context.Context) error { return nil }

func (builtinProvider) Retrieve(_ context.Context, uri string, _ confmap.WatcherFunc) (*confmap.Retrieved, error) {
	if uri != builtinURI {
		return nil, fmt.Errorf("%q is not built in; only %q is", uri, builtinURI)
	}
	return confmap.NewRetrievedFromYAML([]byte(config.Default))
}

// fileProvider remembers what it read, so that what was checked is what runs, and can run again.
type fileProvider struct {
	confmap.Provider
	files map[string]string
}

func (p fileProvider) Retrieve(_ context.Context, uri string, _ confmap.WatcherFunc) (*confmap.Retrieved, error) {
	text, err := readOnce(p.files, strings.TrimPrefix(uri, "file:"))
	if err != nil {
		return nil, err
	}
	return confmap.NewRetrievedFromYAML([]byte(text))
}

func readOnce(files map[string]string, path string) (text string, err error) {
	text, known := files[path]
	if !known {
		if text, err = textfile.Read(path); err == nil {
			files[path] = text
		}
	}
	return text, err
}

// releasedFallbacks are in people's copies of the first release's layouts. Nobody chose them, so they do not beat what is stored.
var releasedFallbacks = map[string]string{"SPOOR_RETENTION": "168h", "SPOOR_MAX_SIZE": "0"}

// variableProvider is the collector's env provider with Spoor's rules for Spoor's variables.
type variableProvider struct{ confmap.Provider }

func (p variableProvider) Retrieve(ctx context.Context, uri string, watcher confmap.WatcherFunc) (*confmap.Retrieved, error) {
	name, fallback, hasFallback := strings.Cut(strings.TrimPrefix(uri, "env:"), ":-")
	value := os.Getenv(name)
	if name == "SPOOR_DATA_DIR" && !hasFallback {
		value = dataDir()
	}
	switch {
	case value == "" && hasFallback && (strings.HasPrefix(name, variablePrefix) || strings.HasPrefix(name, oapPrefix)):
		// As in a shell, empty counts as unset: an empty SPOOR_HOST must not mean every interface.
		if fallback == "" || releasedFallbacks[name] == fallback {
			return confmap.NewRetrieved("")
		}
		return confmap.NewRetrievedFromYAML([]byte(fallback))
	case value != "" && slices.Contains(textVariables, name):
		return confmap.NewRetrieved(strings.ReplaceAll(value, "$", "$$"))
	}
	return p.Provider.Retrieve(ctx, uri, watcher)
}
