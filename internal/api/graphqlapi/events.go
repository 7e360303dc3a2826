package graphqlapi

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/logstore"
)

type eventCondition struct {
	UUID, Name, Type, Layer, Order text
	Source                         *struct{ Service, ServiceInstance, Endpoint text }
	Time                           *duration
	Paging                         pagination
}

type event struct {
	UUID, Name, Type, Layer string
	Source                  struct{ Service, ServiceInstance, Endpoint *string }
	Message                 *string
	Parameters              *[]keyValue
	StartTime               long
	EndTime                 *long
}

type eventList struct{ Events []event }

func eventOf(stored logstore.Event) event {
	attributes := textsOf(stored.Attributes)
	e := event{
		UUID: attributes[model.AttrEventID], Name: stored.Name, Type: stored.Type, Layer: cmp.Or(attributes[model.AttrSkyWalkingServiceLayer], layerGeneral),
		Message: &stored.Message, StartTime: millisOf(stored.Time),
	}
	e.Source.Service, e.Source.ServiceInstance, e.Source.Endpoint = &stored.Service, &stored.Instance, new(attributes[model.AttrSkyWalkingEndpoint])
	if e.UUID == "" {
		e.UUID = uuid.NewSHA1(uuid.Nil, fmt.Appendf(nil, "%d %q %s", stored.Time.UnixNano(),
			[]string{stored.Service, stored.Group, stored.Environment, stored.Instance, stored.Name, stored.Message}, stored.Attributes)).String()
	}
	if stored.End != nil {
		e.EndTime = new(millisOf(*stored.End))
	}
	maps.DeleteFunc(attributes, func(key, _ string) bool { return isBookkeeping(key) && key != model.AttrPreviousVersion })
	e.Parameters = listOf(pairsOf(attributes))
	return e
}

// events gives the newest of a service, or with "" of all.
func (r *resolver) events(ctx context.Context, service string, within period) ([]event, error) {
	stored, err := r.db.Logs.Events(ctx, named(ctx, service), within.from, within.last(), maxRows+1)
	for _, one := range stored {
		err = cmp.Or(err, budget.Take(ctx, bytesPerRow+2*(len(one.Message)+len(one.Attributes))))
	}
	return convert(stored, eventOf), err
}

// bytesPerRow is about what an event or an alarm takes beside its texts and values.
const bytesPerRow = 1024

// errTooMany refuses a page that may lie beyond the rows that were read.
func errTooMany(what string) error {
	return api.BadRequest("the range has more than %d %s to look through: shorten it, or name a service", maxRows, what)
}

func (r *resolver) QueryEvents(ctx context.Context, args struct{ Condition *eventCondition }) (*eventList, error) {
	c := args.Condition
	if c == nil {
		return nil, errNoCondition
	}
	end, pagingErr := c.Paging.end()
	within, err := r.period(c.Time)
	if err = cmp.Or(pagingErr, err); err != nil {
		return nil, err
	}
	source := cmp.Or(c.Source, &struct{ Service, ServiceInstance, Endpoint text }{})
	all, err := r.events(ctx, string(source.Service), within)
	if err != nil {
		return nil, err
	}
	isCut := len(all) > maxRows
	all = slices.DeleteFunc(all, func(e event) bool {
		return !isWanted(c.UUID, e.UUID) || !isWanted(c.Name, e.Name) || !isWanted(c.Type, e.Type) || !isWanted(c.Layer, e.Layer) ||
			!isWanted(source.ServiceInstance, *e.Source.ServiceInstance) || !isWanted(source.Endpoint, *e.Source.Endpoint)
	})
	if isCut && (len(all) < end || c.Order == "ASC") {
		return nil, errTooMany("events")
	}
	if c.Order == "ASC" {
		slices.Reverse(all)
	}
	return &eventList{pageOf(all, c.Paging)}, nil
}
