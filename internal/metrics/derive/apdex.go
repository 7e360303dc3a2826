package derive

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	defaultApdexThreshold = 500
	defaultKey            = "default"
)

// Thresholds holds Apdex's T in milliseconds by service, and for any other under "default".
type Thresholds map[string]int64

func (t Thresholds) of(service string) int64 {
	return cmp.Or(t[service], t[defaultKey], defaultApdexThreshold)
}

// ParseThresholds reads a service-apdex-threshold.yml.
func ParseThresholds(text string) (Thresholds, error) {
	thresholds := Thresholds{}
	var entries map[string]yaml.Node
	if err := yaml.Unmarshal([]byte(text), &entries); err != nil {
		return nil, fmt.Errorf(`expected lines such as "orders: 300" (look for tabs, no-break spaces or a code fence): %w`, err)
	}
	for service, node := range entries {
		if node.Alias != nil {
			node = *node.Alias
		}
		threshold, err := strconv.ParseInt(strings.TrimSuffix(strings.TrimSpace(node.Value), ".0"), 10, 32)
		if err != nil || threshold < 1 {
			return nil, fmt.Errorf("line %d: the threshold of %s is %q, not a whole number of milliseconds above 0", node.Line, service, node.Value)
		}
		thresholds[strings.TrimSpace(service)] = threshold
	}
	return thresholds, nil
}
