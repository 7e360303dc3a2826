package keyword

import (
	"slices"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
)

var lines = dialect{
	noun: "line", place: "body", example: `level=error`, ordered: "level", signs: ",",
	fields: slices.Concat([]field{
		{name: "body", kind: proseField, read: of(body), indexed: true},
		{name: "level", kind: severityField, read: of(levelText)},
		{name: "severity", kind: severityField, read: of(levelText)},
		{name: "environment", read: model.EnvironmentOf, indexed: true},
		{name: "scope", read: model.Item.ScopeName, indexed: true},
		{name: "span_id", kind: spanIDField, read: of(func(line model.LogView) string { return line.SpanID().String() })},
	}, sharedFields),
	synonyms: map[string]string{
		"message": "body", "msg": "body", "text": "body", "line": "body", "content": "body",
		"lvl": "level", "loglevel": "level", "severitytext": "level", "severitynumber": "level", "logger": "scope", "loggername": "scope",
		"svc": "service", "app": "service", "servicename": "service", "namespace": "group", "env": "environment",
		"pod": "instance", "host": "instance", "trace": "trace_id", "tid": "trace_id", "span": "span_id",
	},
}

// LogFields is Fields for a query of lines.
func LogFields(keys []string) []string { return lines.names(keys) }

// body gives a line's body or, if that is blank, what is shown in its place.
func body(line model.LogView) string {
	if text := line.Body(); strings.TrimSpace(text) != "" {
		return text
	}
	headline := model.Headline(line.Attribute)
	if stack, _ := line.Attribute(model.AttrExceptionStacktrace); stack != "" {
		return headline + "\n" + stack
	}
	return headline
}

func levelText(line model.LogView) string { return line.Level().Text }

// levelsNamed gives the severity numbers that a name such as warn, or a number, stands for.
func levelsNamed(text string) (least, most plog.SeverityNumber, ok bool) {
	if least = model.Severity(text); least != 0 {
		return least, least + 3, true
	}
	number, err := strconv.ParseUint(text, 10, 8)
	least = plog.SeverityNumber(number)
	return least, least, err == nil && least >= plog.SeverityNumberTrace && least <= plog.SeverityNumberFatal4
}

func levelsBetween(least, most plog.SeverityNumber) condition {
	return condition{minSeverity: least, holds: of(func(line model.LogView) bool {
		number := line.Level().Number
		return number >= least && number <= most
	})}
}

// severities reads the value of level=. It ends before a word that is no level, so that level:error timeout means both.
func (p *parser) severities(h head) (condition, error) {
	keywords, err := p.operand(&p.scanner, " ,+", false)
	if err != nil {
		return condition{}, err
	}
	for {
		ahead := p.scanner
		ahead.skipBlanks()
		next, err := ahead.term(" ,+", false)
		if err != nil || model.Severity(next.text) == 0 {
			break
		}
		keywords, p.scanner = append(keywords, []term{next}), ahead
	}
	var found condition
	for i, all := range keywords {
		level := h.field.matching(alternatives{all})
		if least, most, ok := levelsNamed(strings.Map(narrow, all[0].text)); ok && len(all) == 1 {
			level = levelsBetween(least, most)
		} else {
			p.suspectLevel(all[0])
		}
		if i > 0 {
			level = either(found, level)
		}
		found = level
	}
	found.field = h.field.identity()
	return found, nil
}

const levelsHint = "The levels are trace, debug, info, warn, error and fatal, or numbers from 1 to 24."

// severityBound reads the value of level>= and its like. A line with no level is within no bound.
func (p *parser) severityBound(h head) (condition, error) {
	start := p.at
	text, err := p.scalar()
	if err != nil {
		return condition{}, err
	}
	least, most, ok := levelsNamed(text)
	switch {
	case !ok:
		return condition{}, errorAt(start, levelsHint, "%q is not a level", text)
	case h.operator == "<":
		return levelsBetween(plog.SeverityNumberTrace, least-1), nil
	case h.operator == "<=":
		return levelsBetween(plog.SeverityNumberTrace, most), nil
	case h.operator == ">":
		least = most + 1
	}
	return levelsBetween(least, plog.SeverityNumberFatal4), nil
}
