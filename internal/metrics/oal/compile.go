package oal

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
)

const (
	unitRatio = "1/10000"
	maxBins   = 1000
	// An entity has defaultLabels labels in a minute, unless the line asks for up to maxLabels.
	defaultLabels, maxLabels = 50, 1000
)

var plainFormulas = map[string]Formula{
	"longAvg": formulaLongAvg, "doubleAvg": formulaDoubleAvg, "sum": formulaSum,
	"max": formulaMax, "maxLong": formulaMax, "maxDouble": formulaMax, "min": formulaMin, "minLong": formulaMin, "minDouble": formulaMin,
}

// line is a statement on its way to becoming a metric and a stream.
type line struct {
	catalog *Catalog
	statement
	source Source
	// field is the zero field for "*".
	field  field
	metric Metric
	stream Stream
	// readsStandard is set where a standard stream with the same filters holds all that the metric needs.
	readsStandard bool
}

func (c *Catalog) compile(s statement, source Source) (*line, error) {
	l := &line{catalog: c, statement: s, source: source}
	l.metric = Metric{Definition: metrics.Definition{Name: s.name, Scope: sources[source].scope}, Scale: 1}
	for _, filter := range s.filters {
		compiled, err := c.compileCondition(source, filter)
		if err != nil {
			return nil, err
		}
		l.stream.filters = append(l.stream.filters, compiled)
	}
	if s.value.name != "*" {
		var err error
		if l.field, err = c.field(source, s.value); err != nil {
			return nil, err
		}
	}
	l.stream.value = func(*Record) (int64, bool) { return 0, true }
	return l, l.compileFunction()
}

// selection is the same for lines that sum up the same records.
func (l *line) selection() string {
	ids := []string{}
	for _, filter := range l.stream.filters {
		ids = append(ids, filter.id)
	}
	slices.Sort(ids)
	return fmt.Sprintf("%d %q", l.source, ids)
}

func (l *line) compileFunction() error {
	if l.function == "sum" && l.value.name == "*" {
		l.function = "count" // as SkyWalking 6 wrote it
	}
	switch l.function {
	case "cpm":
		l.metric.Formula, l.metric.Unit, l.readsStandard = formulaCPM, "calls/min", true
		return l.wantArguments(0, "")
	case "count":
		l.metric.Formula, l.readsStandard = formulaCount, true
		return l.wantArguments(0, "")
	case "percent":
		return l.compilePercent()
	case "rate":
		return l.compileRate()
	case "apdex":
		return l.compileApdex()
	case "percentile", "percentile2":
		l.metric.Formula, l.metric.Percentile = FormulaPercentile, true
		return l.compileBuckets(1, "10")
	case "p50", "p75", "p90", "p95", "p99":
		l.metric.Formula = formulaRank
		l.metric.Parameter, _ = strconv.ParseInt(l.function[1:], 10, 64)
		return l.compileBuckets(1, "10")
	case "histogram", "thermodynamic":
		return l.compileHistogram()
	case "labelCount":
		l.metric.Formula = formulaCount
		return l.compileLabel(1, "httpResponseStatusCode")
	case "labelAvg":
		return l.compileLabelAvg()
	}
	formula, ok := plainFormulas[l.function]
	if !ok {
		return fmt.Errorf("there is no function %q; there are longAvg, doubleAvg, cpm, count, sum, max, min, percent, rate, apdex, percentile, histogram, labelCount and labelAvg", l.function)
	}
	l.metric.Formula = formula
	l.stream.peakSign = map[Formula]int64{formulaMax: 1, formulaMin: -1}[formula]
	l.readsStandard = l.field.id == "latency" && l.stream.peakSign == 0
	return errors.Join(l.wantArguments(0, ""), l.useField())
}

func (l *line) wantArguments(count int, example string) error {
	if len(l.arguments) != count {
		return fmt.Errorf("wrong number of arguments: write %s(%s)", l.function, example)
	}
	return nil
}

func (l *line) useField() error {
	var ok bool
	if l.stream.value, ok = l.field.asNumber(); !ok {
		return fmt.Errorf("%s needs a number, such as from(%s.latency), and %q is none", l.function, l.statement.source, l.value.name)
	}
	l.metric.Unit, l.metric.Scale = l.field.unit, max(l.field.scale, 1)
	return nil
}

func (l *line) conditions(count int, example string) ([]predicate, error) {
	if err := l.wantArguments(count, example); err != nil {
		return nil, err
	}
	predicates := make([]predicate, count)
	for i, argument := range l.arguments {
		var err error
		if predicates[i], err = l.catalog.compileCondition(l.source, argument); err != nil {
			return nil, err
		}
	}
	return predicates, nil
}

func (l *line) compilePercent() error {
	conditions, err := l.conditions(1, "status == true")
	if err != nil {
		return err
	}
	l.metric.Formula, l.metric.Unit = formulaPercent, unitRatio
	l.stream.succeeds = conditions[0].holds
	l.readsStandard = conditions[0].id == `status == ["true"]`
	return nil
}

// compileRate keeps the numerator in the cell's sum, and the denominator as its successes.
func (l *line) compileRate() error {
	conditions, err := l.conditions(2, "status == false, latency > 100")
	if err != nil {
		return err
	}
	l.metric.Formula, l.metric.Unit = formulaRate, unitRatio
	l.stream.succeeds = conditions[1].holds
	l.stream.value = func(r *Record) (int64, bool) {
		if conditions[0].holds(r) {
			return 1, true
		}
		return 0, true
	}
	return nil
}

func (l *line) compileApdex() error {
	if err := errors.Join(l.wantArguments(2, "name, status"), l.useField()); err != nil {
		return err
	}
	if !l.source.hasTags() || l.arguments[1].field.name != "status" || l.arguments[1].operator != "" {
		return errors.New("apdex is written apdex(name, status), on Service, ServiceInstance or Endpoint")
	}
	l.metric.Formula, l.metric.Unit = formulaApdex, unitRatio
	l.stream.apdex, l.stream.succeeds = true, fields[l.source]["status"].flag
	l.readsStandard = l.field.id == "latency"
	return nil
}

// positive reads an argument that is a number from 1 to most.
func (l *line) positive(index int, most int64) (int64, error) {
	if argument := l.arguments[index]; argument.field.name == "" {
		if number, err := parseNumber(argument.literals[0], 1); err == nil && number >= 1 && number <= most {
			return number, nil
		}
	}
	return 0, fmt.Errorf("argument %d of %s must be a whole number from 1 to %d", index+1, l.function, most)
}

func (l *line) compileBuckets(arguments int, example string) error {
	if err := errors.Join(l.wantArguments(arguments, example), l.useField()); err != nil {
		return err
	}
	step, err := l.positive(0, 1<<32)
	l.metric.Step = step * l.metric.Scale
	l.stream.step = l.metric.Step
	l.readsStandard = l.field.id == "latency" && step == cell.LatencyStep
	return err
}

func (l *line) compileHistogram() (err error) {
	if err = l.compileBuckets(2, "100, 20"); err != nil {
		return err
	}
	l.metric.Formula, l.metric.Unit, l.metric.Parameter = formulaHistogram, "", l.metric.Step
	if l.field.id == "latency" && l.metric.Step%cell.LatencyStep == 0 {
		l.metric.Step, l.stream.step, l.readsStandard = cell.LatencyStep, cell.LatencyStep, true
	}
	l.metric.Bins, err = l.positive(1, maxBins)
	return err
}

// compileLabel reads the label's field, which is the first of so many arguments, and the limit that may follow them.
func (l *line) compileLabel(arguments int, example string) error {
	limit := int64(defaultLabels)
	err := l.wantArguments(arguments, example)
	if len(l.arguments) == arguments+1 {
		limit, err = l.positive(arguments, maxLabels)
	}
	if err != nil {
		return err
	}
	label, err := l.fieldArgument(0)
	l.metric.Labelled, l.stream.label, l.stream.MaxLabels = true, label.asText(), int(limit)
	return err
}

func (l *line) compileLabelAvg() (err error) {
	if err = l.compileLabel(2, "endpointName, latency"); err != nil {
		return err
	}
	if l.field, err = l.fieldArgument(1); err != nil {
		return err
	}
	l.metric.Formula, l.value = formulaLongAvg, l.arguments[1].field
	return l.useField()
}

func (l *line) fieldArgument(index int) (field, error) {
	if argument := l.arguments[index]; argument.field.name != "" && argument.operator == "" {
		return l.catalog.field(l.source, argument.field)
	}
	return field{}, fmt.Errorf("argument %d of %s must be a field", index+1, l.function)
}

// ownStreamName changes with what the cells mean and not with the filters,
// so a metric whose filter is edited keeps its history.
func (l *line) ownStreamName() string {
	parts := []string{l.name, l.statement.source, string(l.metric.Formula), strconv.FormatInt(l.metric.Step, 10)}
	if l.metric.Labelled {
		parts = append(parts, "labelled")
	}
	return strings.Join(parts, "/")
}
