package redactprocessor

import (
	"fmt"

	"github.com/spoor-apm/spoor/internal/ingest/redact"
)

// Config configures the redact processor.
type Config struct {
	// Mask is "on" for credentials, or keys to mask beside those, separated by commas. Empty or "off": nothing.
	Mask string `mapstructure:"mask"`

	_ struct{}
}

// Validate checks the configuration.
func (c *Config) Validate() error {
	if _, err := redact.New(c.Mask); err != nil {
		return fmt.Errorf("mask: %w", err)
	}
	return nil
}
