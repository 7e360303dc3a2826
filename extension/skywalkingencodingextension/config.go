package skywalkingencodingextension

import (
	"fmt"
	"slices"
	"strings"
)

// The topics of the agents' Kafka reporter, without the "skywalking-" before each.
const (
	topicSegments    = "segments"
	topicMeters      = "meters"
	topicMetrics     = "metrics"
	topicLogs        = "logs"
	topicLogsJSON    = "logs-json"
	topicManagements = "managements"
	topicProfilings  = "profilings"
)

var topics = []string{topicSegments, topicMeters, topicMetrics, topicLogs, topicLogsJSON, topicManagements, topicProfilings}

// Config is the extension's configuration.
type Config struct {
	// Topic says what the records hold. A record does not say so itself, so each topic needs its own extension.
	Topic string `mapstructure:"topic"`
}

// Validate names the key at fault.
func (c *Config) Validate() error {
	if !slices.Contains(topics, c.Topic) {
		return fmt.Errorf("topic: %q is not one of %s", c.Topic, strings.Join(topics, ", "))
	}
	return nil
}
