// Package sampling decides which spans are stored, by SkyWalking's trace-sampling-policy-settings.yml.
package sampling

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/spoor-apm/spoor/internal/base/textfile"
	"github.com/spoor-apm/spoor/internal/base/yamlnode"
)

// wholeRate keeps every trace.
const wholeRate = 10000

// rule is the policy of one service.
type rule struct {
	// rate is how many of wholeRate traces are kept.
	rate int64
	// slow is the duration from which a segment is kept in any case. It is negative for none.
	slow time.Duration
}

// Policy is a rate by service. Nil keeps everything.
type Policy struct {
	fallback rule
	services map[string]rule
}

func (p *Policy) of(service string) rule {
	if own, ok := p.services[service]; ok {
		return own
	}
	return p.fallback
}

// String says what is kept, for the log.
func (p *Policy) String() string {
	text := fmt.Sprintf("the default rate is %d of %d traces", p.fallback.rate, wholeRate)
	if p.fallback.slow == 0 {
		text += ", but the default duration 0 keeps everything"
	} else if p.fallback.slow > 0 {
		text += fmt.Sprintf(", and segments of %s or more are kept", p.fallback.slow)
	}
	if len(p.services) > 0 {
		text += fmt.Sprintf("; services with an entry: %d", len(p.services))
	}
	unsampled := slices.DeleteFunc(slices.Sorted(maps.Keys(p.services)), func(name string) bool { return p.services[name].slow != 0 })
	if len(unsampled) > 0 {
		text += fmt.Sprintf("; duration 0 keeps everything of %q", unsampled)
	}
	return text
}

// Parse reads a trace-sampling-policy-settings.yml. Its errors name the line. An empty text gives nil.
func Parse(text string) (*Policy, error) {
	if text == "" {
		return nil, nil
	}
	if line := textfile.TemplateLine(text); line > 0 {
		return nil, fmt.Errorf("line %d: %s", line, textfile.TemplateAdvice)
	}
	p := &Policy{fallback: rule{wholeRate, -1}, services: map[string]rule{}}
	var root *yaml.Node
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return p, p.read(root)
		case err != nil:
			return nil, fmt.Errorf(`not YAML that begins with "default:" or "services:" (look for tabs, no-break spaces or a code fence): %w`, err)
		case yamlnode.IsAbsent(document.Content[0]):
		case root != nil:
			return nil, fmt.Errorf("line %d: a second YAML document begins here; remove the --- above", document.Content[0].Line)
		default:
			root = document.Content[0]
		}
	}
}

func (p *Policy) read(root *yaml.Node) error {
	top, err := yamlnode.Mapping(root, "default", "services")
	if err != nil {
		return err
	}
	fields, err := yamlnode.Mapping(top["default"], "rate", "duration")
	if err == nil {
		err = p.fallback.read(fields)
	}
	if err != nil {
		return err
	}
	services, err := yamlnode.List(top["services"], "services")
	for i := 0; i < len(services) && err == nil; i++ {
		err = p.addService(services[i])
	}
	return err
}

// addService takes from the default whichever of rate and duration the entry leaves out.
func (p *Policy) addService(entry *yaml.Node) error {
	fields, err := yamlnode.Mapping(entry, "name", "rate", "duration")
	if err != nil {
		return err
	}
	name, err := yamlnode.Scalar(entry, fields["name"], "name")
	if err != nil {
		return err
	}
	if _, listed := p.services[name]; listed {
		return fmt.Errorf("line %d: the service %q is listed twice", fields["name"].Line, name)
	}
	own := p.fallback
	err = own.read(fields)
	p.services[name] = own
	return err
}

func (r *rule) read(fields map[string]*yaml.Node) (err error) {
	if node := fields["rate"]; !yamlnode.IsAbsent(node) {
		if r.rate, err = wholeNumber(node); err != nil || r.rate < 0 || r.rate > wholeRate {
			return fmt.Errorf("line %d: rate is %q, not a whole number from 0 to 10000; 1000 keeps 10%% of the traces", node.Line, node.Value)
		}
	}
	if node := fields["duration"]; !yamlnode.IsAbsent(node) {
		milliseconds, err := wholeNumber(node)
		if err != nil {
			return fmt.Errorf("line %d: duration is %q, not a whole number of milliseconds, or -1 for none", node.Line, node.Value)
		}
		r.slow = time.Duration(milliseconds) * time.Millisecond
	}
	return nil
}

// wholeNumber refuses 1.0, which as a rate more likely means all traces than one in 10,000.
func wholeNumber(node *yaml.Node) (int64, error) {
	return strconv.ParseInt(strings.TrimSpace(node.Value), 10, 32)
}
