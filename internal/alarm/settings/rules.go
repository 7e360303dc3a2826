package settings

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/mqe"
	"github.com/spoor-apm/spoor/internal/metrics"
)

// maxMinuteCount bounds counts of minutes that cost no memory.
const maxMinuteCount = math.MaxInt32

func (r *reader) readRules(rules *section, readCondition func(*section, *Rule)) {
	for _, e := range rules.entries {
		switch {
		case !strings.HasSuffix(e.key, "_rule"):
			r.warn(e.at, "%q is skipped, because a rule's name must end in _rule", e.key)
			continue
		case len(r.Rules) == maxRules:
			r.fail(e.at, "there may be %d rules", maxRules)
			return
		case r.Rule(e.key) != nil:
			r.fail(e.at, "%s is the name of both a rule and a composite rule", e.key)
			continue
		}
		s, rule := rules.section(e.key), &Rule{Name: e.key}
		readCondition(s, rule)
		rule.Wording, rule.Tags = s.wording(), s.tags()
		named := s.commaList("hooks")
		rule.Hooks = s.route(named)
		s.close()
		identity := fmt.Sprintf("%q %q %q %q %q %v", rule.Condition, rule.Wording, rule.Tags, named, rule.Filters(),
			[]any{rule.Period, rule.Silence, rule.RecoveryObservation, rule.OnlyCondition})
		rule.Fingerprint = fmt.Sprintf("%.8x", sha256.Sum256([]byte(identity)))
		r.Rules = append(r.Rules, rule)
	}
}

func (r *reader) plainRule(s *section, rule *Rule) {
	rule.Period = s.integer(1, 1, mqe.MaxMinutes, "period")
	rule.Silence = max(0, s.integer(rule.Period, -1, maxMinuteCount, "silence-period"))
	rule.RecoveryObservation = s.integer(0, 0, maxMinuteCount, "recovery-observation-period")
	rule.names = s.nameFilter("names")
	if rule.OnlyCondition = s.flag("only-as-condition", false); rule.OnlyCondition {
		if r.conditions == nil {
			r.conditions = map[string]*yaml.Node{}
		}
		r.conditions[rule.Name] = s.where("only-as-condition")
	}

	var err error
	at := s.where("expression", "metrics-name", "indicator-name")
	if text := s.text("expression"); text != "" {
		rule.EndsWithoutData = true
		if rule.Expression, err = mqe.Compile(text, rule.Period, r.catalog); err != nil {
			err = fmt.Errorf("expression: %w", err)
		}
	} else if classic, ok := s.classic(rule); ok {
		rule.Expression, err = classic.Compile(r.catalog)
	}
	if err != nil {
		r.fail(at, "%s: %v", s.name, err)
	} else if rule.Expression != nil {
		rule.Condition = rule.Expression.Text
		for _, warning := range rule.Expression.Warnings {
			r.warn(at, "%s: %s", s.name, warning)
		}
		rule.Line, rule.Mentions = r.offset+at.Line, s.reviewNames(rule.Expression.Scope)
	}
}

func (s *section) classic(rule *Rule) (_ mqe.Classic, ok bool) {
	before := s.failures
	c := mqe.Classic{Metric: s.text("metrics-name", "indicator-name"), Op: s.text("op"), Period: rule.Period, Count: s.integer(1, 1, maxMinuteCount, "count")}
	if c.Metric == "" {
		s.fail(s.at, "%s has neither an expression nor a metrics-name", s.name)
		s.get("threshold")
		return c, false
	}
	if c.Op == "=" {
		c.Op = "=="
	}
	if !mqe.IsComparison(c.Op) {
		s.fail(s.where("op"), `%s: op is %q but must be ">", ">=", "<", "<=", "==" or "!=", in plain quotes`, s.name, c.Op)
	}
	c.Thresholds = s.thresholds(c.Metric)
	if definition, _ := s.catalog.Lookup(c.Metric); definition.Labelled {
		rule.labels = s.nameFilter("labels")
		c.Labels = rule.labels.passes
		return c, s.failures == before
	}
	for _, key := range []string{"include-labels", "exclude-labels", "include-labels-regex", "exclude-labels-regex"} {
		if s.get(key) != nil {
			s.warn(s.where(key), "%s: %s has no effect, because %s is no labelled meter", s.name, key, c.Metric)
		}
	}
	return c, s.failures == before
}

func (s *section) thresholds(name string) []float64 {
	at, text := s.where("threshold"), strings.Join(s.texts("threshold"), ",")
	var list []float64
	for item := range strings.SplitSeq(text, ",") {
		number, ok := parseNumber(item)
		if strings.TrimSpace(item) == "-" {
			number = math.NaN()
		} else if !ok {
			s.fail(at, "%s: threshold is %q but must be a number without a unit, or a list such as 500,-,1000,-,2000", s.name, text)
			return nil
		}
		list = append(list, number)
	}
	definition, known := s.catalog.Lookup(name)
	switch ranks := len(metrics.Ranks); {
	case len(list) > ranks:
		s.fail(at, "%s: threshold has %d items, but there are %d ranks", s.name, len(list), ranks)
	case known && !definition.Percentile && !definition.Labelled && (len(list) > 1 || math.IsNaN(list[0])):
		s.fail(at, "%s: threshold is %q, but %s takes one number, written without commas", s.name, text, name)
	case definition.Percentile && len(list) < ranks:
		s.warn(at, "%s: threshold has %d of the 5 items for p50, p75, p90, p95 and p99; p%d and above are not checked", s.name, len(list), metrics.Ranks[len(list)])
	}
	return list
}

func (r *reader) compositeRule(s *section, rule *Rule) {
	if rule.Condition = s.required("expression"); rule.Condition == "" {
		return
	}
	at := s.where("expression")
	formula, err := mqe.CompileFormula(rule.Condition)
	if err != nil {
		r.fail(at, "%s: expression: %v", s.name, err)
		return
	}
	rule.Formula = &formula
	var scopes []metrics.Scope
	for _, name := range formula.Rules {
		delete(r.conditions, name)
		if part := r.Rule(name); part == nil || part.Formula != nil {
			r.warn(at, "%s: %s is not under rules, so it is always false", s.name, name)
		} else if part.Expression != nil && !part.Expression.Disabled && !part.Expression.AnyScope {
			scopes = append(scopes, part.Expression.Scope)
		}
	}
	if len(slices.Compact(scopes)) > 1 && strings.Contains(rule.Condition, "&&") {
		r.warn(at, "%s: its rules have different scopes, so they are never true of one entity", s.name)
	}
}

func (r *reader) reviewConditions() {
	for name, at := range r.conditions {
		r.warn(at, "%s: it can never fire: it is only a condition, and no composite rule names it", name)
	}
}

var placeholder = regexp.MustCompile(`\{[^}]*\}`)

func (s *section) wording() string {
	wording := s.text("message")
	for _, found := range placeholder.FindAllString(wording, -1) {
		if !slices.Contains(alarm.Placeholders, found) {
			s.fail(s.where("message"), "%s: message has %s, but only {name}, {id} and {minutes} can be filled in", s.name, found)
		}
	}
	return cmp.Or(wording, "Alarm caused by Rule "+s.name)
}

func (s *section) tags() []alarm.Tag {
	var tags []alarm.Tag
	inner := s.named("tags", s.name+": tags")
	for _, e := range inner.entries {
		tags = append(tags, alarm.Tag{Key: e.key, Value: inner.text(e.key)})
	}
	return tags
}

// route gives the hooks that a rule names, or else the default ones.
func (s *section) route(named []string) []string {
	hooks := []string{}
	for _, hook := range s.Hooks {
		if slices.Contains(named, hook.Name) || len(named) == 0 && hook.Default {
			hooks = append(hooks, hook.Name)
		}
	}
	for _, name := range named {
		if strings.Contains(name, "://") {
			s.fail(s.where("hooks"), "%s: a rule lists hooks by name, such as slack.oncall; a URL goes into the hooks section", s.name)
		} else if !slices.Contains(hooks, name) {
			s.fail(s.where("hooks"), "%s: there is no hook %s; a name is the hook's type, a dot and its own name", s.name, name)
		}
	}
	return hooks
}
