package cases

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/engine"
	"github.com/spoor-apm/spoor/internal/alarm/mqe"
	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/metrics"
)

// value is one minute of a metric: nothing, one number, or one for each rank.
type value []float64

func (v *value) UnmarshalJSON(text []byte) error {
	var number json.Number
	var numbers []json.Number
	switch {
	case string(text) == "null":
	case json.Unmarshal(text, &number) == nil:
		numbers = append(numbers, number)
	case json.Unmarshal(text, &numbers) != nil || len(numbers) != len(metrics.Ranks):
		return fmt.Errorf("%s is neither null, a number nor a list of five numbers", text)
	}
	for _, number := range numbers {
		parsed, err := number.Float64()
		if err != nil {
			return fmt.Errorf("%s holds something that is not a number", text)
		}
		*v = append(*v, parsed)
	}
	return nil
}

// fixture is a case's entity and its values. It is the case's metrics.Catalog.
type fixture struct {
	known  metrics.Catalog
	entity metrics.Entity
	values map[string][]value
}

func (c Case) newFixture(catalog metrics.Catalog) (*fixture, error) {
	scope, ok := alarm.ScopeNamed(c.Entity.Scope)
	switch {
	case !ok:
		return nil, fmt.Errorf("entity: %q is not a scope such as SERVICE, SERVICE_INSTANCE or ENDPOINT", c.Entity.Scope)
	case c.Minutes < 1 || c.Minutes > mqe.MaxMinutes:
		return nil, fmt.Errorf("minutes must be from 1 to %d", mqe.MaxMinutes)
	case c.Fires == nil:
		return nil, errors.New(`"fires" is missing; {} says that nothing fires`)
	}
	f := &fixture{known: catalog, entity: parseEntity(scope, c.Entity.Name), values: map[string][]value{}}
	if f.entity.Source.Virtual = c.Entity.Virtual; f.entity.Name() != c.Entity.Name {
		return nil, fmt.Errorf(`entity: %q is not a full name, such as "pod-1 of orders" or "/pay in orders"`, c.Entity.Name)
	}
	for name, values := range c.Series {
		f.values[name] = append(slices.Clone(values), make([]value, max(0, c.Minutes-len(values)))...)
		if definition, _ := f.Lookup(name); definition.Scope != scope {
			return nil, fmt.Errorf("series: %s is about %s, not %s", name, alarm.ScopeName(definition.Scope), c.Entity.Scope)
		}
		if slices.ContainsFunc(values, func(v value) bool { return !f.fits(name, v) }) {
			return nil, fmt.Errorf("series: %s: a percentile metric takes five numbers a minute, and any other one", name)
		}
	}
	for _, late := range c.Late {
		if late.Minute < 0 || late.Minute >= len(f.values[late.Metric]) || !f.fits(late.Metric, late.Value) {
			return nil, fmt.Errorf("late: the value does not fit minute %d of a series %q", late.Minute, late.Metric)
		}
	}
	return f, nil
}

func (f *fixture) fits(name string, v value) bool {
	definition, _ := f.Lookup(name)
	return len(v) == 0 || definition.Percentile == (len(v) > 1)
}

func parseEntity(scope metrics.Scope, name string) metrics.Entity {
	joint := map[metrics.Scope]string{
		metrics.ScopeInstance: " of ", metrics.ScopeInstanceRelation: " of ",
		metrics.ScopeEndpoint: " in ", metrics.ScopeEndpointRelation: " in ",
	}[scope]
	side := func(text string) metrics.Side {
		if index := strings.LastIndex(text, joint); joint != "" && index >= 0 {
			return metrics.Side{Member: text[:index], Service: text[index+len(joint):]}
		}
		return metrics.Side{Service: text}
	}
	if caller, callee, _ := strings.Cut(name, " to "); alarm.IsRelation(scope) {
		return metrics.Entity{Scope: scope, Source: side(caller), Dest: side(callee)}
	}
	return metrics.Entity{Scope: scope, Source: side(name)}
}

func (f *fixture) Lookup(name string) (metrics.Definition, bool) {
	if definition, ok := f.known.Lookup(name); ok {
		return definition, true
	}
	values, ok := f.values[name]
	// A meter takes the scope of its series, as it may have had any in SkyWalking.
	if definition, isSignal := (signals.Catalog{Derived: f.known}).Lookup(name); isSignal && (!ok || definition.Counted) {
		if definition.AnyScope {
			definition.Scope = f.entity.Scope
		}
		return definition, true
	}
	percentile := slices.ContainsFunc(values, func(v value) bool { return len(v) > 1 })
	return metrics.Definition{Name: name, Scope: f.entity.Scope, Percentile: percentile}, ok
}

func (f *fixture) data() engine.Data {
	data := engine.Data{}
	for name, values := range f.values {
		series := []metrics.Series{{Entity: f.entity}}
		if definition, _ := f.Lookup(name); definition.Percentile {
			series = nil
			for _, rank := range metrics.Ranks {
				series = append(series, metrics.Series{Entity: f.entity, Labels: map[string]string{"p": strconv.Itoa(rank)}})
			}
		}
		for minute, numbers := range values {
			for i, number := range numbers {
				series[i].Points = append(series[i].Points, metrics.Point{Time: alarm.Minute(minute).Start(), Value: number})
			}
		}
		data[name] = map[metrics.Entity][]metrics.Series{f.entity: series}
	}
	return data
}
