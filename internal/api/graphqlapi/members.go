package graphqlapi

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/api/metricapi"
	"github.com/spoor-apm/spoor/internal/api/requestapi"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
)

// seenMargin allows for how seldom an instance's last sign of life is written.
const seenMargin = time.Minute

var languages = []string{"JAVA", "DOTNET", "NODEJS", "PYTHON", "RUBY", "GO", "LUA", "PHP"}

type attribute struct{ Name, Value string }

type instance struct {
	ID                           id
	Name, Language, InstanceUUID string
	Attributes                   []attribute

	lastSeen time.Time
}

func (r *resolver) instancesOf(ctx context.Context, of metrics.Side) ([]instance, error) {
	known, err := r.directory(ctx)
	at := slices.IndexFunc(known, func(s *requestapi.Service) bool { return s.Name == of.Service })
	if at < 0 || of.Virtual {
		return nil, err
	}
	return convert(known[at].ListInstances(), func(stored *requestapi.Instance) instance {
		of.Member = stored.Name
		i := instance{ID: memberID(of), Name: stored.Name, InstanceUUID: string(memberID(of)), Language: "UNKNOWN", lastSeen: stored.LastSeen}
		for _, name := range slices.Sorted(maps.Keys(stored.Properties)) {
			i.Attributes = append(i.Attributes, attribute{name, fmt.Sprint(stored.Properties[name])})
		}
		if language := strings.ToUpper(fmt.Sprint(stored.Properties[model.PropertyLanguage])); slices.Contains(languages, language) {
			i.Language = language
		}
		return i
	}), err
}

type instancesArgs struct {
	Duration  duration
	ServiceID text
	Service   condition
}

// ListInstances lists those that served a request in the period, or were last heard of in it.
func (r *resolver) ListInstances(ctx context.Context, args instancesArgs) ([]instance, error) {
	of, idErr := parseEntity(metrics.ScopeService, cmp.Or(args.ServiceID, args.Service.id()))
	within, err := r.period(&args.Duration)
	if err = cmp.Or(idErr, err); err != nil {
		return nil, err
	}
	serving, err := metricapi.Entities(ctx, r.db, oal.StreamInstance, within.from, within.past, named(ctx, of.Source.Service))
	if err != nil {
		return nil, err
	}
	served := map[string]bool{}
	for _, entity := range serving {
		served[entity.Source.Member] = true
	}
	all, err := r.instancesOf(ctx, of.Source)
	return slices.DeleteFunc(all, func(i instance) bool {
		return !served[i.Name] && (i.lastSeen.Before(within.from.Add(-seenMargin)) || !i.lastSeen.Before(within.past.Add(seenMargin)))
	}), err
}

func (r *resolver) ListInstancesByName(ctx context.Context, args instancesArgs) ([]instance, error) {
	return r.ListInstances(ctx, args)
}

func (r *resolver) GetServiceInstances(ctx context.Context, args instancesArgs) ([]instance, error) {
	return r.ListInstances(ctx, args)
}

func (r *resolver) GetInstance(ctx context.Context, args struct{ InstanceID text }) (*instance, error) {
	wanted, err := parseEntity(metrics.ScopeInstance, args.InstanceID)
	if err != nil {
		return nil, err
	}
	all, err := r.instancesOf(ctx, wanted.Source)
	return first(slices.DeleteFunc(all, func(i instance) bool { return i.Name != wanted.Source.Member }), err)
}

type endpoint struct {
	ID, ServiceID     id
	Name, ServiceName string
}

func endpointOf(side metrics.Side) endpoint {
	return endpoint{memberID(side), serviceID(side), side.Member, side.Service}
}

type endpointsArgs struct {
	Keyword, ServiceID text
	Service            condition
	Limit              long
	Duration           *duration
}

// FindEndpoint gives the busiest first. A queue's endpoints are its topics.
func (r *resolver) FindEndpoint(ctx context.Context, args endpointsArgs) (found []endpoint, _ error) {
	of, idErr := parseEntity(metrics.ScopeService, cmp.Or(args.ServiceID, args.Service.id()))
	within, err := r.period(args.Duration)
	if err = cmp.Or(idErr, err); err != nil {
		return nil, err
	}
	streams, listed := []string{oal.StreamEndpoint}, map[string]bool{}
	if of.Source.Virtual {
		streams = []string{oal.StreamTopicConsume, oal.StreamTopicProduce}
	}
	for _, stream := range streams {
		entities, err := metricapi.Entities(ctx, r.db, stream, within.from, within.past, named(ctx, of.Source.Service))
		if err != nil {
			return nil, err
		}
		for _, entity := range entities {
			if name := entity.Source.Member; !listed[name] && strings.Contains(name, string(args.Keyword)) && len(found) < int(args.Limit) {
				found, listed[name] = append(found, endpointOf(entity.Source)), true
			}
		}
	}
	return found, nil
}

func (r *resolver) FindEndpointByName(ctx context.Context, args endpointsArgs) ([]endpoint, error) {
	return r.FindEndpoint(ctx, args)
}

func (r *resolver) SearchEndpoint(ctx context.Context, args endpointsArgs) ([]endpoint, error) {
	return r.FindEndpoint(ctx, args)
}

func (*resolver) GetEndpointInfo(args struct{ EndpointID text }) (*endpoint, error) {
	entity, err := parseEntity(metrics.ScopeEndpoint, args.EndpointID)
	return new(endpointOf(entity.Source)), err
}
