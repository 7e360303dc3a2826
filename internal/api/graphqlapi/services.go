package graphqlapi

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/api/metricapi"
	"github.com/spoor-apm/spoor/internal/api/requestapi"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/model"
)

const (
	layerGeneral   = "GENERAL"
	layerUndefined = "UNDEFINED"
)

func sideOf(node metricapi.MapNode) metrics.Side {
	return metrics.Side{Service: node.Name, Virtual: node.Kind != cell.KindService}
}

func layerOf(node metricapi.MapNode) string { return cell.Entity{Kind: node.Kind}.Layer(sideOf(node)) }

func (*resolver) ListLayers() []string {
	return convert([]cell.Kind{cell.KindService, cell.KindDatabase, cell.KindCache, cell.KindQueue}, func(kind cell.Kind) string {
		return layerOf(metricapi.MapNode{Kind: kind})
	})
}

// service is all that bear a name, in whichever groups and environments.
type service struct {
	ID                     id
	Name, Group, ShortName string
	Layers                 []string
	Normal                 *bool
}

func newService(node metricapi.MapNode) service {
	s := service{serviceID(sideOf(node)), node.Name, "", node.Name, []string{layerOf(node)}, new(node.Kind == cell.KindService)}
	if group := model.GroupInName(node.Name); group != "" && *s.Normal {
		s.Group, s.ShortName = group, strings.TrimPrefix(node.Name, group+"::")
	}
	return s
}

func (r *resolver) directory(ctx context.Context) ([]*requestapi.Service, error) {
	return requestOf(ctx).services.get(func() ([]*requestapi.Service, error) { return requestapi.Services(ctx, r.db, named(ctx, "")) })
}

func (r *resolver) reporting(ctx context.Context) ([]service, error) {
	known, err := r.directory(ctx)
	return convert(known, func(bearers *requestapi.Service) service {
		s, group := newService(metricapi.MapNode{Name: bearers.Name, Kind: cell.KindService}), bearers.Identities[0].Group
		for _, identity := range bearers.Identities {
			if identity.Group != group {
				return s
			}
		}
		s.Group = cmp.Or(s.Group, group)
		return s
	}), err
}

// inferred lists the databases, caches and queues that have been on the map within the spans' retention.
func (r *resolver) inferred(ctx context.Context) ([]metricapi.MapNode, error) {
	return requestOf(ctx).inferred.get(func() ([]metricapi.MapNode, error) {
		kept, _ := r.period(nil)
		nodes, _, err := metricapi.Map(ctx, r.db, kept.from, kept.past, named(ctx, ""))
		nodes = slices.DeleteFunc(nodes, func(node metricapi.MapNode) bool {
			return node.Kind == cell.KindService || layerOf(node) == layerUndefined
		})
		slices.SortFunc(nodes, func(a, b metricapi.MapNode) int { return cmp.Compare(a.Name, b.Name) })
		return slices.Compact(nodes), err
	})
}

// services lists those of a layer, or with "" of all, that pass a test.
func (r *resolver) services(ctx context.Context, layer text, wanted func(service) bool) (all []service, err error) {
	if layer == "" || layer == layerGeneral {
		if all, err = r.reporting(ctx); err != nil {
			return nil, err
		}
	}
	if layer != layerGeneral {
		var nodes []metricapi.MapNode
		nodes, err = r.inferred(ctx)
		all = append(all, convert(nodes, newService)...)
	}
	return slices.DeleteFunc(all, func(s service) bool { return !isWanted(layer, s.Layers[0]) || wanted != nil && !wanted(s) }), err
}

// isWanted reads a filter in which "" takes all.
func isWanted(wanted text, actual string) bool { return model.IsNamed(string(wanted), actual) }

func first[T any](found []T, err error) (*T, error) {
	if len(found) == 0 || err != nil {
		return nil, err
	}
	return &found[0], nil
}

func (r *resolver) ListServices(ctx context.Context, args struct{ Layer text }) ([]service, error) {
	return r.services(ctx, args.Layer, nil)
}

func (r *resolver) GetAllServices(ctx context.Context, args struct {
	Duration duration
	Group    text
}) ([]service, error) {
	return r.services(ctx, "", func(s service) bool { return isWanted(args.Group, s.Group) })
}

func (r *resolver) SearchServices(ctx context.Context, args struct {
	Duration duration
	Keyword  string
}) ([]service, error) {
	return r.services(ctx, "", func(s service) bool { return strings.Contains(s.Name, args.Keyword) })
}

func (r *resolver) FindService(ctx context.Context, args struct{ ServiceName string }) (*service, error) {
	return first(r.services(ctx, layerGeneral, func(s service) bool { return s.Name == args.ServiceName }))
}

func (r *resolver) SearchService(ctx context.Context, args struct{ ServiceCode string }) (*service, error) {
	return r.FindService(ctx, struct{ ServiceName string }{args.ServiceCode})
}

func (r *resolver) GetService(ctx context.Context, args struct{ ServiceID text }) (*service, error) {
	return first(r.services(ctx, "", func(s service) bool { return s.ID == id(args.ServiceID) }))
}

type database struct {
	ID         id
	Name, Type string
}

func (r *resolver) GetAllDatabases(ctx context.Context, _ struct{ Duration duration }) ([]database, error) {
	found, err := r.services(ctx, text(layerOf(metricapi.MapNode{Kind: cell.KindDatabase})), nil)
	return convert(found, func(s service) database { return database{ID: s.ID, Name: s.Name} }), err
}
