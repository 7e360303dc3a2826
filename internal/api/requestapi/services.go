package requestapi

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/spanstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

// Service is all that bear one name.
type Service struct {
	Name      string    `json:"name"`
	Group     string    `json:"group"`
	Protocols []string  `json:"protocols"`
	Instances int       `json:"instances"`
	LastSeen  time.Time `json:"last_seen"`
	// Identities are the services that bear the name.
	Identities []identity `json:"identities"`

	instances map[string]*Instance
}

type identity struct {
	Group       string `json:"group"`
	Environment string `json:"environment"`
}

// Instance is a process of a Service.
type Instance struct {
	Name       string         `json:"name"`
	Properties map[string]any `json:"properties"`
	LastSeen   time.Time      `json:"last_seen"`
}

// directory holds the services by name.
type directory map[string]*Service

// note records that a service was seen. The instance is nil for a resource that names none.
func (d directory) note(source spanstore.Source, id identity) *Instance {
	s := d[source.Service]
	if s == nil {
		s = &Service{Name: source.Service, Protocols: []string{}, instances: map[string]*Instance{}}
		d[source.Service] = s
	}
	if source.LastSeen.After(s.LastSeen) {
		s.LastSeen, s.Group = source.LastSeen.UTC(), cmp.Or(source.Group, s.Group)
	}
	s.Group = cmp.Or(s.Group, source.Group)
	if source.Protocol != "" && !slices.Contains(s.Protocols, source.Protocol) {
		s.Protocols = append(s.Protocols, source.Protocol)
		slices.Sort(s.Protocols)
	}
	if at, listed := slices.BinarySearchFunc(s.Identities, id, compareIdentities); !listed {
		s.Identities = slices.Insert(s.Identities, at, id)
	}
	if source.Instance == "" {
		return nil
	}
	i := s.instances[source.Instance]
	if i == nil {
		i = &Instance{Name: source.Instance, Properties: map[string]any{}}
		s.instances[source.Instance] = i
		s.Instances++
	}
	if source.LastSeen.After(i.LastSeen) {
		i.LastSeen = source.LastSeen.UTC()
	}
	return i
}

func compareIdentities(a, b identity) int {
	return cmp.Or(cmp.Compare(a.Environment, b.Environment), cmp.Compare(a.Group, b.Group))
}

// bearers has the services of each name that spans have shown in full.
type bearers map[string][]identity

// resolve gives the service that a source belongs to. Pods' logs, heartbeats and the first format may lack
// a group or an environment that the service's spans have, and make no namesake for that.
func (b bearers) resolve(source spanstore.Source) (id identity, traced bool) {
	id = identity{source.Group, source.Environment}
	if slices.Contains(b[source.Service], id) {
		return id, true
	}
	for _, bearer := range b[source.Service] {
		if model.Selects(id.Group, bearer.Group) && model.Selects(id.Environment, bearer.Environment) {
			return bearer, true
		}
	}
	return id, false
}

// readDirectory merges the senders of spans, of heartbeats, and of nothing but logs or metrics.
func readDirectory(ctx context.Context, db *stores.All, wanted model.ServiceID) (directory, error) {
	sources, err := db.Spans.Sources(ctx)
	if err != nil {
		return nil, err
	}
	reporters, err := db.Spans.Reporters(ctx)
	if err != nil {
		return nil, err
	}
	living, err := db.Logs.Instances(ctx, wanted.Name)
	if err != nil {
		return nil, err
	}
	known, found := bearers{}, directory{}
	for _, source := range sources {
		if id := (identity{source.Group, source.Environment}); !source.FirstFormat && !slices.Contains(known[source.Service], id) {
			known[source.Service] = append(known[source.Service], id)
		}
	}
	note := func(source spanstore.Source) *Instance {
		if id, _ := known.resolve(source); wanted.Covers(model.ServiceID{Name: source.Service, Group: id.Group, Environment: id.Environment}) {
			return found.note(source, id)
		}
		return nil
	}
	for _, source := range sources {
		note(source)
	}
	for _, reporter := range reporters {
		// An agent that collects logs names instances in its own way, which would list each twice.
		if _, traced := known.resolve(reporter); !traced {
			note(reporter)
		}
	}
	for _, alive := range living {
		if i := note(spanstore.Source{Service: alive.Service, Group: alive.Group, Environment: alive.Environment, Instance: alive.Name, LastSeen: alive.LastSeen}); i != nil {
			maps.Copy(i.Properties, alive.Properties)
		}
	}
	return found, nil
}

func sortedByKey[T any](byName map[string]T) []T {
	list := make([]T, 0, len(byName))
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		list = append(list, byName[name])
	}
	return list
}

// Services lists those that have sent anything within retention, by name.
func Services(ctx context.Context, db *stores.All, wanted model.ServiceID) ([]*Service, error) {
	found, err := readDirectory(ctx, db, wanted)
	return sortedByKey(found), err
}

// ListInstances lists them by name.
func (s *Service) ListInstances() []*Instance { return sortedByKey(s.instances) }

func (r routes) services(c *fiber.Ctx) error {
	found, err := Services(c.UserContext(), r.db, api.Service(c))
	if err != nil {
		return err
	}
	return c.JSON(fiber.Map{"services": found})
}

func (r routes) instances(c *fiber.Ctx) (err error) {
	wanted := api.Service(c)
	if wanted.Name, err = api.PathParam(c, "name"); err != nil {
		return err
	}
	found, err := readDirectory(c.UserContext(), r.db, wanted)
	if err != nil {
		return err
	}
	var instances map[string]*Instance
	if known := found[wanted.Name]; known != nil {
		instances = known.instances
	}
	return c.JSON(fiber.Map{"instances": sortedByKey(instances)})
}
