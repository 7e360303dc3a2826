// Package settings reads alarm-settings.yml in the dialect of any SkyWalking release from 6 to 10.
// One file may mix the dialects.
package settings

import (
	"cmp"
	_ "embed"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/mqe"
	"github.com/spoor-apm/spoor/internal/alarm/notify"
	"github.com/spoor-apm/spoor/internal/metrics"
)

// Default holds the built-in rules.
//
//go:embed default.yml
var Default string

// NoRules is how a text asks for no rules.
const NoRules = "rules: {}"

// NoHooks is how a text asks for no hooks.
const NoHooks = "hooks: {}"

// MaxBytes bounds a settings text.
const MaxBytes = 4 << 20

// Settings are the rules and hooks of one text.
type Settings struct {
	// Rules are in the order of the file, with composite rules last.
	Rules    []*Rule
	Hooks    []notify.Hook
	Warnings []Problem
	// LacksRules is set when there is no rule, and the text does not say so with "rules: {}".
	LacksRules bool
	// LacksHooks is set when no rule has a destination, and the text does not say so with "hooks: {}".
	LacksHooks bool
}

// Rule says when to raise an alarm about an entity.
type Rule struct {
	Name string
	// A composite rule has a Formula in place of an Expression.
	Expression *mqe.Expression
	Formula    *mqe.Formula
	// Condition is the one or the other as text.
	Condition string
	// Period, Silence and RecoveryObservation are in minutes.
	Period, Silence, RecoveryObservation int
	Wording                              string
	Tags                                 []alarm.Tag
	// Hooks names those that the rule sends to.
	Hooks []string
	// OnlyCondition rules feed composite rules and raise no alarm.
	OnlyCondition bool
	// EndsWithoutData is set when a window without data ends the silence too, as it does in the MQE dialect.
	EndsWithoutData bool
	// Fingerprint changes with any of the rule's own settings.
	Fingerprint string
	// Line is that of its condition. Mentions are the names that its filters list.
	Line     int
	Mentions []Mention

	names, labels nameFilter
}

// Mention is an entity's name under a key such as include-names.
type Mention struct {
	Key, Name string
	Line      int
}

// Covers reports whether an entity's name passes the rule's filters.
func (r *Rule) Covers(name string) bool { return r.names.passes(name) }

// Hook finds a hook by name.
func (s *Settings) Hook(name string) (notify.Hook, bool) {
	index := slices.IndexFunc(s.Hooks, func(hook notify.Hook) bool { return hook.Name == name })
	if index < 0 {
		return notify.Hook{}, false
	}
	return s.Hooks[index], true
}

// HasDestination reports whether any rule has a hook with somewhere to send to.
func (s *Settings) HasDestination() bool {
	return slices.ContainsFunc(s.Hooks, func(hook notify.Hook) bool {
		return len(hook.Targets) > 0 && slices.ContainsFunc(s.Rules, func(rule *Rule) bool { return slices.Contains(rule.Hooks, hook.Name) })
	})
}

// Rule finds a rule by name, or gives nil.
func (s *Settings) Rule(name string) *Rule {
	if index := slices.IndexFunc(s.Rules, func(rule *Rule) bool { return rule.Name == name }); index >= 0 {
		return s.Rules[index]
	}
	return nil
}

// Problem is a mistake or a doubt. It never quotes a secret.
type Problem struct {
	// Line is 0 where the problem is with the whole text.
	Line    int    `json:"line"`
	Message string `json:"message"`
}

func (p Problem) String() string {
	if p.Line == 0 {
		return p.Message
	}
	return fmt.Sprintf("line %d: %s", p.Line, p.Message)
}

// Invalid is the error of a text that does not load.
type Invalid struct {
	Errors, Warnings []Problem
}

func (e *Invalid) Error() string {
	const shown = 5
	var lines []string
	for _, problem := range e.Errors[:min(len(e.Errors), shown)] {
		lines = append(lines, problem.String())
	}
	if len(e.Errors) > shown {
		lines = append(lines, fmt.Sprintf("and %d more", len(e.Errors)-shown))
	}
	return strings.Join(lines, "; ")
}

// Parse reads a text, plain or wrapped in a Kubernetes ConfigMap. Its error is an *Invalid.
func Parse(text string, catalog metrics.Catalog) (*Settings, error) {
	doc, problem := open(text)
	if problem != nil {
		return nil, &Invalid{Errors: []Problem{*problem}}
	}
	if doc.isBlank() {
		return nil, &Invalid{Errors: []Problem{{Message: `the settings are empty; to have no rules, write "` + NoRules + `"`}}}
	}
	r := &reader{catalog: catalog, offset: doc.offset, secrets: findSecrets(doc)}
	for _, slip := range r.secrets.slips {
		r.warn(slip.at, "%s", slip.advice)
	}
	top := r.section(doc.root, "the file")
	r.readHooks(top)
	r.readRules(top.section("rules"), r.plainRule)
	r.readRules(top.section("composite-rules"), r.compositeRule)
	if r.failures == 0 && !slices.ContainsFunc(top.entries, func(e *entry) bool { return e.used }) {
		r.fail(doc.root, "there is neither a rules nor a hooks section")
	}
	top.close()
	r.reviewConditions()
	r.LacksRules = len(r.Rules) == 0 && !isEmptyMap(child(doc.root, "rules"))
	r.LacksHooks = !r.HasDestination() && !isEmptyMap(child(doc.root, "hooks"))
	if problem = doc.unrendered(); problem != nil && r.failures > 0 {
		r.errors, r.Warnings = []Problem{*problem}, nil // the rest follows from it
	} else if problem != nil {
		r.Warnings = append(r.Warnings, *problem)
	}

	for _, problems := range [][]Problem{r.errors, r.Warnings} {
		slices.SortStableFunc(problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	}
	if len(r.errors) > 0 {
		return nil, &Invalid{r.errors, r.Warnings}
	}
	return &r.Settings, nil
}

func isEmptyMap(node *yaml.Node) bool {
	return node != nil && node.Kind == yaml.MappingNode && len(node.Content) == 0
}

// InForce picks the text that wins: the API's, then the configured source's, then the built-in one.
func InForce(texts alarm.StoredSettings) (alarm.Source, string) {
	switch {
	case texts.Saved != nil:
		return alarm.SourceAPI, orNoRules(*texts.Saved)
	case texts.Configured.Loaded:
		return texts.Configured.Source, orNoRules(texts.Configured.Text)
	default:
		return alarm.SourceDefault, Default
	}
}

// orNoRules keeps the meaning of an empty text that the first release stored.
func orNoRules(text string) string {
	if IsBlank(text) {
		return NoRules
	}
	return text
}

// IsBlank reports whether a text, out of its wrapper, has nothing but comments or {}.
func IsBlank(text string) bool {
	doc, problem := open(text)
	return problem == nil && doc.isBlank()
}
