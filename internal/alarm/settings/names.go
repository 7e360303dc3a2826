package settings

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/dlclark/regexp2"

	"github.com/spoor-apm/spoor/internal/metrics"
)

// nameFilter chooses entities by their full names, or series by their labels.
type nameFilter struct {
	include, exclude               []string
	includePattern, excludePattern pattern
}

// pattern has no matches function when it is not set.
type pattern struct {
	text    string
	matches func(string) bool
}

func (f nameFilter) passes(name string) bool {
	return (len(f.include) == 0 || slices.Contains(f.include, name)) && !slices.Contains(f.exclude, name) &&
		(f.includePattern.matches == nil || f.includePattern.matches(name)) &&
		(f.excludePattern.matches == nil || !f.excludePattern.matches(name))
}

// Filters words the rule's filters as clauses that follow a noun. It is empty if there are none.
func (r *Rule) Filters() string {
	if labels := r.labels.clauses(); labels != "" {
		return r.names.clauses() + ", by its labels" + labels
	}
	return r.names.clauses()
}

func (f nameFilter) clauses() (clauses string) {
	add := func(format string, values ...string) {
		if len(values) > 0 && values[0] != "" {
			clauses += fmt.Sprintf(format, values)
		}
	}
	add(", among %q", f.include...)
	add(", matching %s", f.includePattern.text)
	add(", but not %q", f.exclude...)
	add(", not matching %s", f.excludePattern.text)
	return clauses
}

// nameFilter reads the four keys about "names" or about "labels".
func (s *section) nameFilter(of string) nameFilter {
	return nameFilter{s.texts("include-" + of), s.texts("exclude-" + of), s.pattern("include-" + of + "-regex"), s.pattern("exclude-" + of + "-regex")}
}

// nameShapes gives what every name of a scope holds, and an example.
var nameShapes = map[metrics.Scope][2]string{
	metrics.ScopeInstance:         {" of ", "pod-1 of orders"},
	metrics.ScopeEndpoint:         {" in ", "/pay in orders"},
	metrics.ScopeServiceRelation:  {" to ", "gateway to orders"},
	metrics.ScopeInstanceRelation: {" to ", "gw-1 of gateway to pod-1 of orders"},
	metrics.ScopeEndpointRelation: {" to ", "/buy in gateway to /pay in orders"},
}

// reviewNames gives the names that could match.
func (s *section) reviewNames(scope metrics.Scope) (mentions []Mention) {
	shape := nameShapes[scope]
	for _, key := range []string{"include-names", "exclude-names"} {
		for _, name := range s.texts(key) {
			if !strings.Contains(name, shape[0]) {
				s.warn(s.where(key), "%s: %s: %q matches nothing, because a full name looks like %q", s.name, key, name, shape[1])
			} else {
				mentions = append(mentions, Mention{key, name, s.offset + s.where(key).Line})
			}
		}
	}
	return mentions
}

func (s *section) pattern(key string) pattern {
	p := pattern{text: s.text(key)}
	if p.text != "" {
		var err error
		if p.matches, err = compileJava(p.text); err != nil {
			s.fail(s.where(key), "%s: %s: %v", s.name, key, err)
		}
	}
	return p
}

// backtrackingLimit ends a pattern that takes exponential time on some name. It then does not match.
const backtrackingLimit = 100 * time.Millisecond

var (
	quotation = regexp.MustCompile(`\\\\|\\Q(?s:.*?)(?:\\E|$)`)
	// classPart finds what matters to the nesting of character classes.
	classPart = regexp.MustCompile(`\\(?s:.)|\[\^?\]?|\]|&&`)
)

// compileJava compiles a Java regular expression that must match a whole name.
// It refuses what Go's engines would read differently.
func compileJava(text string) (func(string) bool, error) {
	if len(text) > maxPatternBytes {
		return nil, fmt.Errorf("a pattern may be %d bytes long", maxPatternBytes)
	}
	text = quotation.ReplaceAllStringFunc(text, func(found string) string {
		if quoted, ok := strings.CutPrefix(found, `\Q`); ok {
			return regexp.QuoteMeta(strings.TrimSuffix(quoted, `\E`))
		}
		return found
	})
	inClass := false
	for _, part := range classPart.FindAllString(text, -1) {
		switch {
		case part[0] == '\\' && strings.ContainsAny(part, "hHvVRXN"):
			return nil, fmt.Errorf("%s is not supported; list the characters instead", part)
		case inClass && (part[0] == '[' || part == "&&"):
			return nil, errors.New(`unions and intersections of character classes are not supported; write \[ for a bracket`)
		case part[0] == '[' || part == "]":
			inClass = part != "]"
		}
	}
	if _, err := regexp.Compile(text); err == nil {
		linear, err := regexp.Compile(`^(?:` + text + `)$`)
		return linear.MatchString, err
	}
	// Look-around, back-references and atomic groups need backtracking.
	if _, err := regexp2.Compile(text, regexp2.RE2); err != nil {
		return nil, fmt.Errorf(`%w (possessive quantifiers and Java's own \p{...} names are not supported)`, err)
	}
	backtracking, err := regexp2.Compile(`\A(?:`+text+`)\z`, regexp2.RE2)
	if err != nil {
		return nil, err
	}
	backtracking.MatchTimeout = backtrackingLimit
	return func(name string) bool {
		matches, err := backtracking.MatchString(name)
		return matches && err == nil
	}, nil
}
