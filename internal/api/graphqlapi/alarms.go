package graphqlapi

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/store/alarmstore"
)

const eventsPerAlarm = 20

type alarmCondition struct {
	Duration              duration
	Paging                pagination
	Entities              *[]entityNames
	RuleNames             *[]text
	Scope, Layer, Keyword text
	Tags                  *[]*tag
}

type alarmMessage struct {
	ID            id
	Name, Message string
	Scope         *string
	StartTime     long
	RecoveryTime  *long
	Tags          []keyValue
	Events        []event
	Snapshot      struct {
		Expression string
		Metrics    []snapshotMetric
	}
}

type snapshotMetric struct {
	Name    string
	Results []mqeValues
}

type alarmList struct{ Msgs []alarmMessage }

// isAbout takes a relation by either end, unless the names are those of a relation.
func (e entityNames) isAbout(entity metrics.Entity) bool {
	scope := metrics.ScopeService
	if e.ServiceInstanceName != "" {
		scope = metrics.ScopeInstance
	} else if e.EndpointName != "" {
		scope = metrics.ScopeEndpoint
	}
	wanted, relationScope := e.in(scope), scope+metrics.ScopeServiceRelation-metrics.ScopeService
	is := func(wanted, side metrics.Side) bool {
		return wanted.Service == side.Service && wanted.Member == side.Member
	}
	if e.DestServiceName != "" {
		return entity.Scope == relationScope && is(wanted.Source, entity.Source) && is(wanted.Dest, entity.Dest)
	}
	return (entity.Scope == scope || entity.Scope == relationScope) && (is(wanted.Source, entity.Source) || is(wanted.Source, entity.Dest))
}

func (c alarmCondition) takes(a alarm.Alarm) bool {
	entities, rules := *cmp.Or(c.Entities, &[]entityNames{}), given(c.RuleNames)
	for _, wanted := range *cmp.Or(c.Tags, &[]*tag{}) {
		if wanted != nil && !slices.Contains(a.Tags, alarm.Tag{Key: string(wanted.Key), Value: string(wanted.Value)}) {
			return false
		}
	}
	return (c.Scope == "All" || isWanted(c.Scope, scopeNames[a.Entity.Scope])) && strings.Contains(a.Message(), string(c.Keyword)) &&
		(len(rules) == 0 || slices.Contains(rules, a.Rule)) &&
		(len(entities) == 0 || slices.ContainsFunc(entities, func(e entityNames) bool { return e.isAbout(a.Entity) }))
}

// alarms gives a page of those that were firing at some time of a period, the latest to begin first.
func (r *resolver) alarms(ctx context.Context, c alarmCondition, within period) ([]alarmstore.Record, error) {
	end, err := c.Paging.end()
	if err != nil {
		return nil, err
	}
	inLayer := map[id]bool{}
	if c.Layer != "" && c.Layer != layerGeneral {
		if _, err = r.services(ctx, c.Layer, func(s service) bool { inLayer[s.ID] = true; return true }); err != nil {
			return nil, err
		}
	}
	isInLayer := func(side metrics.Side) bool {
		return c.Layer == "" || c.Layer == layerGeneral && !side.Virtual || inLayer[serviceID(side)]
	}
	query := alarmstore.Query{From: within.from, To: within.last(), Service: named(ctx, ""), Limit: maxRows / 10}
	if c.Entities != nil && len(*c.Entities) == 1 {
		query.Service = named(ctx, string((*c.Entities)[0].ServiceName))
	}
	// The store lists the firing ones first, and then those that have ended, newest first.
	var found []alarmstore.Record
	for ended := 0; ended < end; query.Offset += query.Limit {
		page, err := r.db.Alarms.Search(ctx, query)
		if err != nil {
			return nil, err
		}
		if query.Offset >= maxRows && len(page) > 0 {
			return nil, errTooMany("alarms")
		}
		for _, record := range page {
			if !c.takes(record.Alarm) || !slices.ContainsFunc(alarm.Sides(record.Entity), isInLayer) {
				continue
			}
			if found = append(found, record); record.Ending != "" {
				ended++
			}
			if err := budget.Take(ctx, bytesPerRow*(1+len(record.Values))); err != nil {
				return nil, err
			}
		}
		if len(page) < query.Limit {
			break
		}
	}
	slices.SortStableFunc(found, func(a, b alarmstore.Record) int { return b.Started.Compare(a.Started) })
	return pageOf(found, c.Paging), nil
}

func (r *resolver) GetAlarm(ctx context.Context, c alarmCondition) (*alarmList, error) {
	within, err := r.period(&c.Duration)
	if err != nil {
		return nil, err
	}
	found, err := r.alarms(ctx, c, within)
	if err != nil || len(found) == 0 {
		return &alarmList{}, err
	}
	events, err := r.events(ctx, "", within)
	return &alarmList{convert(found, func(record alarmstore.Record) alarmMessage { return messageOf(record.Alarm, events) })}, err
}

func (r *resolver) QueryAlarms(ctx context.Context, args struct{ Condition alarmCondition }) (*alarmList, error) {
	return r.GetAlarm(ctx, args.Condition)
}

func messageOf(a alarm.Alarm, events []event) alarmMessage {
	source, _ := alarm.IDs(a.Entity)
	m := alarmMessage{ID: id(source), Name: a.Entity.Name(), Message: a.Message(), Scope: new(scopeNames[a.Entity.Scope]), StartTime: millisOf(a.Started)}
	if m.Tags = convert(a.Tags, func(t alarm.Tag) keyValue { return keyValue{t.Key, &t.Value} }); a.Ending != "" {
		m.RecoveryTime = new(millisOf(a.Ended))
	}
	service, instance, endpoint := alarm.Subject(a.Entity)
	for _, e := range events {
		if *e.Source.Service == service && isWanted(text(instance), *e.Source.ServiceInstance) && isWanted(text(endpoint), *e.Source.Endpoint) && len(m.Events) < eventsPerAlarm {
			m.Events = append(m.Events, e)
		}
	}
	m.Snapshot.Expression = a.Expression
	for _, series := range a.Values {
		if last := len(m.Snapshot.Metrics) - 1; last < 0 || m.Snapshot.Metrics[last].Name != series.Metric {
			m.Snapshot.Metrics = append(m.Snapshot.Metrics, snapshotMetric{Name: series.Metric})
		}
		metric := &m.Snapshot.Metrics[len(m.Snapshot.Metrics)-1]
		metric.Results = append(metric.Results, labelled(series.Labels, convert(series.Points, func(point alarm.Point) mqeValue { return valueAt(point.Time, point.Value) })))
	}
	return m
}

func (r *resolver) alarmTags(ctx context.Context, d duration) (tags []keyValue, _ error) {
	within, err := r.period(&d)
	if err != nil {
		return nil, err
	}
	found, err := r.alarms(ctx, alarmCondition{Paging: pagination{PageSize: maxRows / 10}}, within)
	for _, record := range found {
		tags = append(tags, messageOf(record.Alarm, nil).Tags...)
	}
	return tags, err
}

func (r *resolver) QueryAlarmTagAutocompleteKeys(ctx context.Context, args suggestionArgs) (*[]string, error) {
	tags, err := r.alarmTags(ctx, args.Duration)
	return keysAmong(tags), err
}

func (r *resolver) QueryAlarmTagAutocompleteValues(ctx context.Context, args suggestionArgs) (*[]string, error) {
	tags, err := r.alarmTags(ctx, args.Duration)
	return valuesAmong(tags, args.TagKey), err
}
