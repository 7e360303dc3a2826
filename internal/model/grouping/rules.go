package grouping

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/spoor-apm/spoor/internal/base/yamlnode"
)

// variable is the segment of a pattern that stands for any one segment.
const variable = "{var}"

// rule renames the endpoints that match a regular expression, or else the segments of its own name.
type rule struct {
	name     string
	regex    *regexp.Regexp
	segments []string
}

func (r *rule) matches(name string) bool {
	if r.regex != nil {
		return r.regex.MatchString(name)
	}
	for i, wanted := range r.segments {
		segment, rest, more := strings.Cut(name, "/")
		if more == (i == len(r.segments)-1) || segment != wanted && (wanted != variable || i == 0 || segment == "") {
			return false
		}
		name = rest
	}
	return true
}

// rename applies the first rule that matches the whole name, or else the name without its HTTP
// method, so that one rule serves agents that write "GET:/a", "GET /a" and "/a".
func rename(rules []rule, name string) (string, bool) {
	for i := range rules {
		if rules[i].matches(name) {
			return rules[i].name, true
		}
	}
	if method, path := splitMethod(name); method != "" && len(rules) > 0 {
		for i := range rules {
			if rules[i].matches(path) {
				return method + rules[i].name, true
			}
		}
	}
	return name, false
}

// parseRules reads an endpoint-name-grouping.yml into rules by service.
func parseRules(text string) (map[string][]rule, error) {
	rules := map[string][]rule{}
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return rules, nil
		} else if err != nil {
			return nil, fmt.Errorf(`not YAML that begins with "grouping:" (look for tabs, no-break spaces or a code fence): %w`, err)
		}
		top, err := yamlnode.Mapping(document.Content[0], "grouping")
		if err != nil {
			return nil, err
		}
		groups, err := yamlnode.List(top["grouping"], "grouping")
		if err != nil {
			return nil, err
		}
		for _, group := range groups {
			if err := addGroup(rules, group); err != nil {
				return nil, err
			}
		}
	}
}

func addGroup(rules map[string][]rule, node *yaml.Node) error {
	group, err := yamlnode.Mapping(node, "service-name", "rules")
	if err != nil {
		return err
	}
	service, err := yamlnode.Scalar(node, group["service-name"], "service-name")
	if err != nil {
		return err
	}
	entries, err := yamlnode.List(group["rules"], "rules")
	if err != nil {
		return err
	}
	for _, entry := range entries {
		next, err := parseRule(yamlnode.Resolve(entry))
		if err != nil {
			return err
		}
		rules[service] = append(rules[service], next)
	}
	return nil
}

func parseRule(node *yaml.Node) (rule, error) {
	if node.Kind == yaml.ScalarNode {
		pattern, err := yamlnode.Scalar(node, node, "the pattern")
		return rule{name: pattern, segments: strings.Split(pattern, "/")}, err
	}
	entry, err := yamlnode.Mapping(node, "endpoint-name", "regex")
	if err != nil {
		return rule{}, err
	}
	name, err := yamlnode.Scalar(node, entry["endpoint-name"], "endpoint-name")
	if err != nil {
		return rule{}, err
	}
	expression, err := yamlnode.Scalar(node, entry["regex"], "regex")
	if err != nil {
		return rule{}, err
	}
	// Compiled alone first, so that an error quotes what was typed.
	regex, err := regexp.Compile(expression)
	if err == nil {
		regex, err = regexp.Compile(`^(?:` + expression + `)$`)
	}
	if err != nil {
		return rule{}, fmt.Errorf("line %d: regex: %w (RE2 syntax: no look-around, back-references or possessive quantifiers)", entry["regex"].Line, err)
	}
	return rule{name: name, regex: regex}, nil
}
