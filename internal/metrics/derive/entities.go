package derive

import (
	"cmp"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/grouping"
)

const (
	userName = metrics.User

	// unknownDatabase stands in where a statement says nothing of where it ran.
	unknownDatabase = "database"
	// Past maxEntities, or once a day, the table is begun afresh.
	maxEntities = 200_000
	entitiesAge = 24 * time.Hour
	// maxEndpoints matters only where no normalize processor caps a service's names.
	maxEndpoints = 10_000
	// maxRootNames caps a service's endpoints that are named after calls made outside any request.
	maxRootNames = 200
	// maxVirtual caps the databases, the caches, the queues and the external addresses.
	maxVirtual = 1000
)

// entity is made once, so that counting a span compares pointers instead of names.
type entity struct {
	// open holds the cells since the last seal, by oal.Stream.Index. It begins in firstOpen, which saves a cache miss.
	open      []cell.Series
	firstOpen [2]cell.Series
	// owner is the service of an instance or endpoint, and the service relation of an instance relation.
	owner *entity
	// serial is unique among the entities in use.
	serial uint32
	cell.Entity
	// announced is one more than the cells.epoch in which a flush last named it.
	announced int
	// pairs counts the instance relations of a service relation.
	pairs   int
	service *serviceDetails
	// machine is what loopback addresses mean to an instance, and namespace where it looks up a host without a domain.
	machine, namespace string
	inKubernetes       bool
	// claimed lists the addresses at which an instance said that it serves.
	claimed []peerAddress
	// labels is nil until a labelled metric counts the entity.
	labels map[labelledMinute]map[string]*entity
}

type serviceDetails struct {
	instances, endpoints map[string]*entity
	apdex                int64
	rootNames            int
	// hash stands for the service in the lineage.
	hash uint32
	// peers is shared by the services of an environment.
	peers map[peerAddress]*peer
	// processes holds the topics for which the service writes spans that process a message, and "" if there is any.
	processes map[string]bool
	// processesAny is set where such a span names no topic. hasOutermost is set once a server span was sure to be a request.
	processesAny, hasOutermost bool
	// sharesIDs is set once a server span had its client's span id, as Zipkin's do.
	sharesIDs bool
	// statements is the list that a database's last statement went to.
	statements *slowest
}

func (s *serviceDetails) noteProcessing(topic string) {
	if s.processesAny = s.processesAny || topic == ""; s.processes == nil {
		s.processes = map[string]bool{"": true}
	}
	if !s.processes[topic] && len(s.processes) < maxEndpoints {
		s.processes[strings.Clone(topic)] = true
	}
}

func (s *serviceDetails) isProcessing(topic string) bool { return s.processesAny || s.processes[topic] }

type entities struct {
	made time.Time
	// firstSerial and nextSerial carry on from the table before.
	firstSerial, nextSerial uint32
	apdex                   Thresholds
	maxPairs                int
	all                     *entity
	real, virtual           map[model.ServiceID]*entity
	virtualCount            map[cell.Kind]int
	endpoints               map[cell.ID]*entity
	formerEndpoints         map[cell.ID]*entity
	// peers goes by environment.
	peers     map[string]map[peerAddress]*peer
	peerCount int
	// reporters finds a service that has sent spans by its hash.
	reporters map[uint32]*entity
	// relations goes by the serials of caller and callee.
	relations map[uint64]*entity
	// user and userEndpoint are where a request with no caller comes from.
	user, userEndpoint *entity
}

func newEntities(settings *Settings, now time.Time, serial uint32) *entities {
	e := &entities{
		made: now, firstSerial: serial, nextSerial: serial, relations: map[uint64]*entity{},
		apdex: settings.Apdex, maxPairs: cmp.Or(settings.MaxInstanceRelations, DefaultMaxInstanceRelations),
		real: map[model.ServiceID]*entity{}, virtual: map[model.ServiceID]*entity{}, reporters: map[uint32]*entity{},
		virtualCount: map[cell.Kind]int{}, endpoints: map[cell.ID]*entity{}, peers: map[string]map[peerAddress]*peer{},
	}
	e.all = e.add(metrics.Entity{Scope: metrics.ScopeAll}, cell.KindService, nil)
	e.user = e.virtualInstance(model.ServiceID{Name: userName}, cell.KindUser)
	e.userEndpoint = e.endpoint(e.user.owner, userName)
	return e
}

func (e *entities) isStale(now time.Time) bool {
	return e.nextSerial-e.firstSerial > maxEntities || now.Sub(e.made) > entitiesAge
}

func (e *entities) add(about metrics.Entity, kind cell.Kind, owner *entity) *entity {
	added := &entity{Entity: cell.Entity{Entity: about, ID: cell.IDOf(about), Kind: kind}, owner: owner, serial: e.nextSerial}
	added.open = added.firstOpen[:]
	e.nextSerial++
	return added
}

// intern finds an entity by its name as cell.Name repairs it, and makes it if there is none.
func intern(byName map[string]*entity, name string, create func(clean string) *entity) *entity {
	clean := cell.Name(name)
	if byName[clean] == nil {
		byName[clean] = create(clean)
	}
	return byName[clean]
}

func (e *entities) service(byID map[model.ServiceID]*entity, id model.ServiceID, kind cell.Kind) *entity {
	if found := byID[id]; found != nil {
		return found
	}
	if id = (model.ServiceID{Name: cell.Name(id.Name), Group: cell.Name(id.Group), Environment: cell.Name(id.Environment)}); byID[id] != nil {
		return byID[id]
	}
	side := metrics.SideOf(id)
	side.Virtual = kind != cell.KindService
	if e.peers[id.Environment] == nil {
		e.peers[id.Environment] = map[peerAddress]*peer{}
	}
	service := e.add(metrics.Entity{Scope: metrics.ScopeService, Source: side}, kind, nil)
	service.service = &serviceDetails{
		instances: map[string]*entity{}, endpoints: map[string]*entity{}, apdex: e.apdex.of(id.Name), peers: e.peers[id.Environment],
	}
	e.virtualCount[kind]++
	byID[id] = service
	return service
}

func (e *entities) member(service *entity, scope metrics.Scope, name string) *entity {
	side := service.Source
	side.Member = name
	return e.add(metrics.Entity{Scope: scope, Source: side}, service.Kind, service)
}

func (e *entities) instance(service model.ServiceID, name string) *entity {
	return e.instanceOf(e.service(e.real, service, cell.KindService), cmp.Or(name, metrics.UnknownInstance))
}

// reporter gives the instance that sent a resource's spans.
func (e *entities) reporter(from *resource) *entity {
	instance := e.instance(from.service, from.instance)
	instance.owner.service.hash, e.reporters[from.serviceHash] = from.serviceHash, instance.owner
	if instance.machine == "" {
		instance.machine, instance.namespace, instance.inKubernetes = cell.Name(from.machine), cell.Name(from.namespace), from.namespace != ""
		// The group in a SkyWalking name only sorts services.
		if group := instance.Source.Group; !instance.inKubernetes && group != model.GroupInName(instance.Source.Service) {
			instance.namespace = group
		}
	}
	return instance
}

func (e *entities) instanceOf(service *entity, name string) *entity {
	if found := service.service.instances[name]; found != nil {
		return found
	}
	return intern(service.service.instances, name, func(name string) *entity { return e.member(service, metrics.ScopeInstance, name) })
}

// virtualInstance gives the one instance of a service that has no agent.
func (e *entities) virtualInstance(id model.ServiceID, kind cell.Kind) *entity {
	if e.virtualCount[kind] >= maxVirtual && e.virtual[id] == nil {
		id = model.ServiceID{Name: grouping.Overflow}
	}
	service := e.service(e.virtual, id, kind)
	instance := e.instanceOf(service, service.Source.Service)
	service.learnKind(kind)
	instance.learnKind(kind)
	return instance
}

// learnKind is for an address that was called before any call said what is there.
func (e *entity) learnKind(kind cell.Kind) {
	if e.Kind == cell.KindExternal && kind != cell.KindExternal {
		e.Kind, e.announced = kind, 0
	}
}

func (e *entities) endpoint(service *entity, name string) *entity {
	endpoints := service.service.endpoints
	if found := endpoints[name]; found != nil {
		return found
	}
	if len(endpoints) >= maxEndpoints && endpoints[cell.Name(name)] == nil {
		name = grouping.Overflow
	}
	return intern(endpoints, name, func(name string) *entity {
		endpoint := e.member(service, metrics.ScopeEndpoint, name)
		e.endpoints[endpoint.ID] = endpoint
		return endpoint
	})
}

// rootEndpoint stands for the endpoint of a call made outside any request. SkyWalking uses the call's own name.
func (e *entities) rootEndpoint(service *entity, spanName string) *entity {
	name := grouping.Fold(spanName)
	if details := service.service; details.endpoints[name] == nil {
		if details.rootNames++; details.rootNames > maxRootNames {
			name = grouping.Overflow
		}
	}
	return e.endpoint(service, name)
}

func (e *entities) endpointByID(id cell.ID) *entity {
	if found := e.endpoints[id]; found != nil {
		return found
	}
	return e.formerEndpoints[id]
}

var relationScopes = map[metrics.Scope]metrics.Scope{
	metrics.ScopeService:  metrics.ScopeServiceRelation,
	metrics.ScopeInstance: metrics.ScopeInstanceRelation,
	metrics.ScopeEndpoint: metrics.ScopeEndpointRelation,
}

// relation gives the relation between two services, two instances or two endpoints.
func (e *entities) relation(from, to *entity) *entity {
	key := uint64(from.serial)<<32 | uint64(to.serial)
	kind := to.Kind
	if from.Source.Virtual {
		kind = from.Kind
	}
	if found := e.relations[key]; found != nil {
		if found.learnKind(kind); found.owner != nil {
			found.owner.learnKind(kind)
		}
		return found
	}
	var owner *entity
	if from.Scope == metrics.ScopeInstance {
		owner = e.relation(from.owner, to.owner)
	}
	// Between two real services, the pairs of instances grow with the square of their size.
	if owner != nil && !from.Source.Virtual && !to.Source.Virtual && from.Source.Member != grouping.Overflow {
		if owner.pairs >= e.maxPairs {
			return e.relation(e.instanceOf(from.owner, grouping.Overflow), e.instanceOf(to.owner, grouping.Overflow))
		}
		owner.pairs++
	}
	e.relations[key] = e.add(metrics.Entity{Scope: relationScopes[from.Scope], Source: from.Source, Dest: to.Source}, kind, owner)
	return e.relations[key]
}
