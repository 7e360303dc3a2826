package graphqlapi

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/metrics"
)

func TestServicesAndTheirParts(t *testing.T) {
	f := newFixture(t).withShop()
	f.check(`getAllServices(duration: RANGE) { name group shortName layers normal }`,
		`[{front,shop,front,[GENERAL],true},{orders,,orders,[GENERAL],true},{wh::pack,wh,pack,[GENERAL],true},`+
			`{kv.lan,,kv.lan,[VIRTUAL_CACHE],false},{sql.lan,,sql.lan,[VIRTUAL_DATABASE],false}]`)
	f.check(`getAllServices(duration: RANGE, group: "wh") { id }`, `[{PACK}]`)
	f.check(`searchServices(duration: RANGE, keyword: "r") { name }`, `[{front},{orders}]`)
	f.check(`listServices(layer: "VIRTUAL_CACHE") { name } mesh: listServices(layer: "MESH") { name }`, `[{kv.lan}],[]`)
	f.check(`findService(serviceName: "orders") { id } searchService(serviceCode: "sql.lan") { id }`, `{ORDERS},null`)
	f.check(`getService(serviceId: "c3FsLmxhbg==.0") { name } getAllDatabases(duration: RANGE) { name }`, `{sql.lan},[{sql.lan}]`)
	f.check(`listInstances(duration: RANGE, serviceId: "ORDERS") { id name language }`, `[{ORDERS_bzE=,o1,UNKNOWN},{ORDERS_bzI=,o2,UNKNOWN}]`)
	f.check(`listInstancesByName(duration: {start: "2026-12-01 1158", end: "2026-12-01 1158", step: MINUTE}, service: {serviceName: "orders"}) { name }`, `[{o1}]`)
	f.check(`getServiceInstances(duration: {start: "2026-11-30", end: "2026-11-30", step: DAY}, serviceId: "ORDERS") { name }`, `[]`)
	f.check(`getInstance(instanceId: "ORDERS_bzI=") { name }`, `{o2}`)
	f.check(`findEndpoint(serviceId: "ORDERS", limit: 5) { id name } searchEndpoint(keyword: "cart", serviceId: "ORDERS", limit: 5) { name }`, `[{ORDERS_L3BheQ==,/pay}],[]`)
	f.check(`getEndpointInfo(endpointId: "ORDERS_L3BheQ==") { name serviceId serviceName }`, `{/pay,ORDERS,orders}`)
	f.refuses(`{ listInstances(duration: RANGE, serviceId: "orders") { id } }`, "such as b3JkZXJz.1")

	f.path += "?environment=staging"
	f.check(`listServices { name } listInstances(duration: RANGE, serviceId: "ORDERS") { name }`, `[{orders}],[{o2}]`)
}

func TestTopology(t *testing.T) {
	f := newFixture(t).withShop()
	f.check(`getGlobalTopology(duration: RANGE) { nodes { name type isReal layers } }`,
		`{[{User,USER,false,[UNDEFINED]},{front,null,true,[GENERAL]},{kv.lan,null,false,[VIRTUAL_CACHE]},{orders,null,true,[GENERAL]},`+
			`{sql.lan,null,false,[VIRTUAL_DATABASE]},{wh::pack,null,true,[GENERAL]}]}`)
	f.check(`getServiceTopology(serviceId: "FRONT", duration: RANGE) { calls { id source target detectPoints } }`,
		`{[{VXNlcg==.0-FRONT,VXNlcg==.0,FRONT,[SERVER]},{FRONT-ORDERS,FRONT,ORDERS,[CLIENT,SERVER]}]}`)
	f.check(`getGlobalTopology(duration: RANGE, layer: "VIRTUAL_CACHE") { nodes { name } calls { detectPoints } }`, `{[{kv.lan},{orders}],[{[CLIENT]}]}`)
	f.check(`getServicesTopologyByNames(services: [{serviceName: "wh::pack"}], duration: RANGE) { nodes { name } }`, `{[{User},{wh::pack}]}`)
	f.check(`getServiceInstanceTopology(clientServiceId: "ORDERS", serverServiceId: "FRONT", duration: RANGE) { nodes { name serviceName } calls { id detectPoints } }`,
		`{[{f1,front},{o1,orders}],[{FRONT_ZjE=-ORDERS_bzE=,[CLIENT,SERVER]}]}`)
	f.check(`getEndpointDependenciesByName(endpoint: {serviceName: "front", endpointName: "/cart"}, duration: RANGE) { nodes { name } calls { id } }`,
		`{[{/cart},{/pay},{User}],[{VXNlcg==.0-VXNlcg==-FRONT-L2NhcnQ=},{FRONT-L2NhcnQ=-ORDERS-L3BheQ==}]}`)
}

func TestAnyIDReadsBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	name := func() string {
		return string(convert(make([]rune, 1+random.IntN(8)), func(rune) rune { return []rune("a-_.:/ 订\x00?>")[random.IntN(11)] }))
	}
	for range 2000 {
		entity := metrics.Entity{Scope: metrics.Scope(1 + random.IntN(6))}
		for _, side := range []*metrics.Side{&entity.Source, &entity.Dest}[:len(alarm.Sides(entity))] {
			if side.Service, side.Virtual = name(), random.IntN(2) == 0; hasMember(entity.Scope) {
				side.Member = name()
			}
		}
		typed := text(entityID(entity))
		read, err := parseEntity(entity.Scope, typed)
		require.NoError(t, err)
		require.Equal(t, entity, read)
		if read, err = parseEntity(entity.Scope, typed[:random.IntN(len(typed))]); err == nil {
			require.NotEqual(t, entity, read)
		}
	}
}
