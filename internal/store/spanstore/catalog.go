package spanstore

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/zeebo/xxh3"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

// The kinds of catalog entry.
const (
	kindSource = iota + 1
	kindOperation
	kindKey
	// kindReporter is a source of logs or metrics.
	kindReporter
)

const (
	// A source's entry is written again after this long, which is how exact its LastSeen is.
	sourceRefresh = 30 * time.Second
	// Names and keys only feed pickers, so raw URLs used as either must not flood the table.
	// The memory of what was written, and with it these allowances, starts afresh every catalogEpoch.
	maxOperationsPerService = 1000
	maxKeys                 = 2000
	maxListedName           = 512
	catalogEpoch            = 6 * time.Hour
	maxRemembered           = 200_000
	maxListed               = 20_000
)

type catalogEntry struct {
	kind                           int16
	spanKind                       int32
	service, name, group, protocol string
	environment                    string
}

func (e *catalogEntry) hash() int64 {
	hash := uint64(e.kind)<<32 | uint64(uint32(e.spanKind))
	for _, part := range [...]string{e.service, e.name, e.group, e.protocol} {
		hash = xxh3.HashStringSeed(part, hash)
	}
	if e.environment != "" { // the first format had none
		hash = xxh3.HashStringSeed(e.environment, hash)
	}
	return int64(hash)
}

// catalogMemory spares the database the entries that it has been given lately.
type catalogMemory struct {
	sync.RWMutex
	since   time.Time
	written map[int64]time.Time
	// listed counts operations by service, and keys under "".
	listed map[string]int
}

// catalogUpdate gathers what one transaction's blocks name. It is a blockstore.CatalogUpdate.
type catalogUpdate struct {
	memory  *catalogMemory
	now     time.Time
	entries map[int64]catalogEntry
	listed  map[string]int
}

func (m *catalogMemory) begin(now time.Time) *catalogUpdate {
	m.Lock()
	defer m.Unlock()
	if now.Sub(m.since) > catalogEpoch || len(m.written) > maxRemembered {
		m.since, m.written, m.listed = now, map[int64]time.Time{}, map[string]int{}
	}
	return &catalogUpdate{memory: m, now: now, entries: map[int64]catalogEntry{}, listed: map[string]int{}}
}

func (u *catalogUpdate) Committed() {
	m := u.memory
	m.Lock()
	defer m.Unlock()
	for hash := range u.entries {
		m.written[hash] = u.now
	}
	for service, count := range u.listed {
		m.listed[service] += count
	}
}

func (u *catalogUpdate) Resource(attributes pcommon.Map) {
	if u.source(kindSource, attributes) {
		for key := range attributes.All() {
			u.Key(key)
		}
	}
}

// source enters a resource, if that is due.
func (u *catalogUpdate) source(kind int16, attributes pcommon.Map) bool {
	entry := catalogEntry{
		kind: kind, service: model.Service(attributes), name: model.Instance(attributes),
		group: model.Group(attributes), protocol: model.Protocol(attributes), environment: model.Environment(attributes),
	}
	hash := entry.hash()
	u.memory.RLock()
	isDue := u.now.Sub(u.memory.written[hash]) >= sourceRefresh
	u.memory.RUnlock()
	if isDue {
		u.entries[hash] = entry
	}
	return isDue
}

func (u *catalogUpdate) Operation(resource pcommon.Map, name string, kind ptrace.SpanKind) {
	u.list(catalogEntry{kind: kindOperation, spanKind: int32(kind), service: model.Service(resource), name: name}, maxOperationsPerService)
}

func (u *catalogUpdate) Key(key string) { u.list(catalogEntry{kind: kindKey, name: key}, maxKeys) }

func (u *catalogUpdate) list(entry catalogEntry, allowance int) {
	hash := entry.hash()
	u.memory.RLock()
	defer u.memory.RUnlock()
	if _, written := u.memory.written[hash]; written {
		return
	}
	if _, pending := u.entries[hash]; !pending && len(entry.name) <= maxListedName && u.memory.listed[entry.service]+u.listed[entry.service] < allowance {
		u.entries[hash] = entry
		u.listed[entry.service]++
	}
}

func (u *catalogUpdate) Queue(statements *pgx.Batch) {
	if len(u.entries) == 0 {
		return
	}
	// In one order everywhere, so that two writers cannot deadlock.
	hashes := slices.Sorted(maps.Keys(u.entries))
	var kinds []int16
	var spanKinds []int32
	var services, names, groups, protocols, environments []string
	for _, hash := range hashes {
		e := u.entries[hash]
		kinds, spanKinds, protocols = append(kinds, e.kind), append(spanKinds, e.spanKind), append(protocols, e.protocol)
		services, names, groups = append(services, model.CleanText(e.service)), append(names, model.CleanText(e.name)), append(groups, model.CleanText(e.group))
		environments = append(environments, model.CleanText(e.environment))
	}
	statements.Queue(`
		INSERT INTO spoor_data.span_catalog AS c (hash, kind, span_kind, service, name, grp, protocol, environment, last_seen)
		SELECT *, $9::timestamptz FROM unnest($1::bigint[], $2::smallint[], $3::int[], $4::text[], $5::text[], $6::text[], $7::text[], $8::text[])
		ON CONFLICT (hash) DO UPDATE SET last_seen = greatest(c.last_seen, excluded.last_seen), environment = excluded.environment`,
		hashes, kinds, spanKinds, services, names, groups, protocols, environments, u.now)
}

func (s *Store) sweepCatalog(ctx context.Context) error {
	oldest, _ := s.db.Window(store.SpanBlocks)
	_, err := s.db.Upkeep.Exec(ctx, `
		DELETE FROM spoor_data.span_catalog WHERE hash IN (
			SELECT hash FROM spoor_data.span_catalog WHERE last_seen < CASE WHEN kind = ANY ($1) THEN $2::timestamptz ELSE $3 END FOR UPDATE SKIP LOCKED)`,
		[]int16{kindSource, kindReporter}, oldest.Add(-sourceRefresh), oldest.Add(-catalogEpoch))
	return err
}

// NoteReporters enters the senders of logs or metrics in the catalog.
func (s *Store) NoteReporters(ctx context.Context, resources []pcommon.Map) error {
	update := s.catalog.begin(s.db.Clock.Now())
	for _, resource := range resources {
		update.source(kindReporter, resource)
	}
	if len(update.entries) == 0 {
		return nil
	}
	var statements pgx.Batch
	update.Queue(&statements)
	err := s.db.Writes.SendBatch(ctx, &statements).Close()
	if err == nil {
		update.Committed()
	}
	return err
}

// Sources lists the instances that have reported spans within retention, by service and name.
func (s *Store) Sources(ctx context.Context) ([]Source, error) { return s.sources(ctx, kindSource) }

// Reporters is Sources for logs and metrics.
func (s *Store) Reporters(ctx context.Context) ([]Source, error) { return s.sources(ctx, kindReporter) }

func (s *Store) sources(ctx context.Context, kind int16) ([]Source, error) {
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT grp, service, name, protocol, last_seen, coalesce(environment, ''), environment IS NULL
		FROM spoor_data.span_catalog WHERE kind = $1 ORDER BY service, name`, kind)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[Source])
}

// Operations lists a service's span names, by name.
func (s *Store) Operations(ctx context.Context, service string) ([]Operation, error) {
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT name, span_kind FROM spoor_data.span_catalog WHERE kind = $1 AND service = $2 ORDER BY name, span_kind LIMIT $3`,
		kindOperation, model.CleanText(service), maxListed)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[Operation])
}

// AttributeKeys lists the keys of the attributes of spans and their resources, in order.
func (s *Store) AttributeKeys(ctx context.Context) ([]string, error) {
	rows, _ := s.db.Reads.Query(ctx, `SELECT name FROM spoor_data.span_catalog WHERE kind = $1 ORDER BY name LIMIT $2`, kindKey, maxListed)
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

// Operation is a span name that a service has reported.
type Operation struct {
	Name string
	// Kind is a ptrace.SpanKind.
	Kind int32
}

// Source is an instance that has reported spans.
type Source struct {
	Group, Service, Instance, Protocol string
	LastSeen                           time.Time
	Environment                        string
	// FirstFormat is set where the environment was not recorded.
	FirstFormat bool
}
