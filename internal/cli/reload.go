package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"go.opentelemetry.io/collector/config/configtls"

	"github.com/spoor-apm/spoor/internal/base/textfile"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/cds"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/dburl"
)

// checkAsSuccessor finds, while the current configuration still runs, what would keep c from starting. Files and
// the database matter most: the current configuration needs them too, so it could not be started again either.
func (c *configuration) checkAsSuccessor(ctx context.Context, current *configuration) error {
	if err := c.readNamedFiles(); err != nil {
		return err
	}
	for path, text := range c.files {
		// An editor empties a file before it writes it, and a failed export leaves it so.
		if strings.TrimSpace(text) == "" && strings.TrimSpace(current.files[path]) != "" {
			return fmt.Errorf("%s is now empty; if that is meant, leave a comment in it or restart", path)
		}
	}
	if err := c.validate(ctx); err != nil {
		return err
	}
	var problems []error
	c.walk(func(key string, section node) {
		if path := section.text("agent_settings"); path != "" {
			if _, _, err := cds.Parse(c.files[path]); err != nil && c.files[path] != current.files[path] {
				problems = append(problems, fmt.Errorf("%s: %w", path, err))
			}
		}
		if key == "tls" {
			problems = append(problems, checkCertificates(ctx, section))
		}
	})
	for _, section := range c.extensions("postgres") {
		if text := section.text("url"); text != "" {
			address, err := dburl.Parse(text)
			if err == nil {
				_, err = store.Inspect(ctx, address)
			}
			problems = append(problems, err)
		}
	}
	return errors.Join(problems...)
}

func checkCertificates(ctx context.Context, tls node) error {
	config := configtls.NewDefaultServerConfig()
	config.CAFile, config.ClientCAFile = tls.text("ca_file"), tls.text("client_ca_file")
	// Half of a pair may be in the configuration itself.
	if tls.text("cert_file") != "" && tls.text("key_file") != "" {
		config.CertFile, config.KeyFile = tls.text("cert_file"), tls.text("key_file")
	}
	_, err := config.LoadTLSConfig(ctx)
	return err
}

// fileKeys name the text files that components read as they start. Alarm settings keep their last good state themselves.
var fileKeys = []string{"oal", "apdex_thresholds", "sampling_policy", "grouping", "agent_settings", "filename", "file"}

func (c *configuration) readNamedFiles() error {
	var problems []error
	c.walk(func(_ string, section node) {
		for _, key := range fileKeys {
			if path, _ := section[key].(string); path != "" {
				_, err := readOnce(c.files, path)
				problems = append(problems, err)
			}
		}
	})
	return errors.Join(problems...)
}

func (c *configuration) filesHaveChanged() bool {
	for path, text := range c.files {
		if now, err := textfile.Read(path); err == nil && now != text {
			return true
		}
	}
	return false
}

// walk visits every map in the sections of the components that are in use.
func (c *configuration) walk(visit func(key string, section node)) {
	var descend func(key string, section node)
	descend = func(key string, section node) {
		visit(key, section)
		for key := range section {
			if below := section.at(key); below != nil && key != "headers" {
				descend(key, below)
			}
		}
	}
	for _, kind := range []string{"extensions", "receivers", "processors", "exporters"} {
		for _, id := range c.tree.inUse(kind) {
			descend(id, c.tree.at(kind, id))
		}
	}
}
