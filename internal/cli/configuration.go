package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/otelcol"

	"github.com/spoor-apm/spoor/internal/ingest/redact"
)

// configuration is one reading of --config and --set. Its settings give the same again, whatever becomes of the files.
type configuration struct {
	settings otelcol.CollectorSettings
	// files has the text of each file, by path.
	files map[string]string
	// written is the configuration before its variables are filled in, and tree is that afterwards.
	written *confmap.Conf
	tree    node
}

var (
	uriScheme         = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]+:`)
	variableReference = regexp.MustCompile(`\$\{(?:env:)?(\w+)(:-)?`)
)

// readConfiguration takes settings with the collector's own providers, and checks all that can be checked without starting.
func readConfiguration(ctx context.Context, settings otelcol.CollectorSettings, uris []string) (*configuration, error) {
	c := &configuration{settings: settings, files: map[string]string{}}
	resolving := &c.settings.ConfigProviderSettings.ResolverSettings
	resolving.URIs, resolving.ProviderFactories = uris, withSpoorProviders(resolving.ProviderFactories, c.files)
	for _, uri := range uris {
		if err := c.checkSource(uri); err != nil {
			return nil, err
		}
	}
	resolver, err := confmap.NewResolver(*resolving)
	if err != nil {
		return nil, err
	}
	resolved, err := resolver.Resolve(ctx)
	if err = errors.Join(err, resolver.Shutdown(ctx)); err != nil {
		return nil, err
	}
	c.written, c.tree = resolver.UnexpandedConf(), resolved.ToStringMap()
	if err = errors.Join(c.checkDatabaseIsNamed(), c.checkRedactionIsRead()); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *configuration) checkSource(uri string) error {
	if text, ok := strings.CutPrefix(uri, "yaml:"); ok {
		if err := checkYAML(text); err != nil {
			key, _, _ := strings.Cut(text, ": ")
			return fmt.Errorf("--set %s: %w", strings.ReplaceAll(key, "::", "."), err)
		}
	} else if path, ok := strings.CutPrefix(uri, "file:"); ok || !uriScheme.MatchString(uri) {
		text, err := readOnce(c.files, path)
		if err != nil {
			return err
		}
		if err = checkYAML(text); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return nil
}

// checkDatabaseIsNamed refuses a layout that is meant to share a database, and would start an empty one of its own.
// Such a layout takes its URL from a variable with no default, and has no data_dir.
func (c *configuration) checkDatabaseIsNamed() error {
	for id, section := range c.extensions("postgres") {
		reference := variableReference.FindStringSubmatch(node(c.written.ToStringMap()).at("extensions", id).text("url"))
		if reference != nil && reference[2] == "" && section.text("url") == "" && section.text("data_dir") == "" {
			return fmt.Errorf("%s is not set, and this configuration shares a database with other collectors: set it to postgres://user:password@host/database", reference[1])
		}
	}
	return nil
}

// checkRedactionIsRead refuses a file that would store secrets for one who asked that they be masked.
func (c *configuration) checkRedactionIsRead() error {
	const variable = "SPOOR_REDACT"
	redactor, err := redact.New(os.Getenv(variable))
	if err != nil {
		return fmt.Errorf("%s: %w", variable, err)
	}
	if redactor != nil && c.variables()[variable] == nil {
		return fmt.Errorf(`%s is set, and this configuration would mask nothing: add the redact processor to its pipelines, as "spoor config" shows`, variable)
	}
	return nil
}

// extensions gives the sections of those of a type that are in use.
func (c *configuration) extensions(kind string) map[string]node {
	sections := map[string]node{}
	for _, id := range c.tree.inUse("extensions") {
		if typeOf(id) == kind {
			sections[id] = c.tree.at("extensions", id)
		}
	}
	return sections
}

// validate builds every pipeline without starting it.
func (c *configuration) validate(ctx context.Context) error {
	collector, err := otelcol.NewCollector(c.settings)
	if err != nil {
		return err
	}
	return c.nameVariables(collector.DryRun(ctx))
}

// variables gives, for each one that the configuration reads, the keys that it fills.
func (c *configuration) variables() map[string][]string {
	keys := map[string][]string{}
	for _, key := range c.written.AllKeys() {
		for _, reference := range variableReference.FindAllStringSubmatch(fmt.Sprint(c.written.Get(key)), -1) {
			keys[reference[1]] = append(keys[reference[1]], key)
		}
	}
	return keys
}

// nameVariables adds to an error about a key the variable that filled it, which is all that its user has typed.
func (c *configuration) nameVariables(err error) error {
	if err == nil {
		return nil
	}
	words := strings.FieldsFunc(err.Error(), func(r rune) bool { return strings.ContainsRune(" \n:.'\"", r) })
	variables := c.variables()
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		for _, key := range variables[name] {
			path := strings.Split(key, confmap.KeyDelimiter)
			leaf := path[len(path)-1]
			typedOrNeeded := os.Getenv(name) != "" || c.tree.at(path[:len(path)-1]...).text(leaf) == ""
			if typedOrNeeded && len(path) > 2 && slices.Contains(words, path[1]) && slices.Contains(words, leaf) && leaf != path[1] {
				err = fmt.Errorf("%w\n%q comes from %s", err, leaf, name)
				break
			}
		}
	}
	return err
}

// injected are set by others: by Kubernetes for a Service named spoor, and by the package's unit.
var injected = regexp.MustCompile(`^SPOOR_(ARGS=|DATA_DIR=|\w*SERVICE_(HOST|PORT)|\w*PORT_\d+_|\w*PORT=(tcp|udp)://)`)

// unreadVariables are Spoor's by their name, and set, but misspelt or of no use in this layout.
func (c *configuration) unreadVariables() (names []string) {
	read := c.variables()
	if len(c.extensions("config_source")) == 0 {
		delete(read, sourceVariable) // a file laid over the built-in one may have its own list of extensions
	}
	for _, pair := range os.Environ() {
		name, value, _ := strings.Cut(pair, "=")
		if (strings.HasPrefix(name, variablePrefix) || name == sourceVariable) && value != "" && read[name] == nil && !injected.MatchString(pair) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// oapReplacements are the variables of OAP that turn a check or sampling on, each with the one that does so in Spoor.
var oapReplacements = []struct{ name, replacement, advice string }{
	{"SW_AUTHENTICATION", "SPOOR_TOKEN", "to the token, or agents need none"},
	{"SW_TRACE_SAMPLE_RATE", "SPOOR_SAMPLING_POLICY", `to a file with "default: {rate: N}"`},
	{"SW_SLOW_TRACE_SEGMENT_THRESHOLD", "SPOOR_SAMPLING_POLICY", `to a file with "default: {duration: N}"`},
	{"SW_TRACE_SAMPLING_POLICY_SETTINGS_FILE", "SPOOR_SAMPLING_POLICY", "to that file's path"},
}

// oapWarnings tells of those that are set and have no effect, until their replacement is set too.
func (c *configuration) oapWarnings() (warnings []string) {
	read := c.variables()
	for _, v := range oapReplacements {
		if os.Getenv(v.name) != "" && read[v.name] == nil && os.Getenv(v.replacement) == "" {
			warnings = append(warnings, fmt.Sprintf("%s is OAP's, and Spoor does not read it: set %s %s", v.name, v.replacement, v.advice))
		}
	}
	return warnings
}
