package derive

import (
	"github.com/zeebo/xxh3"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/grouping"
)

type resource struct {
	service           model.ServiceID
	instance, machine string
	namespace         string
	protocol          string
	// serviceHash and hash, which covers the instance too, are the same in every collector.
	serviceHash uint32
	hash        uint64
}

func hashService(service model.ServiceID) uint64 {
	return xxh3.HashStringSeed(service.Environment, xxh3.HashStringSeed(service.Group, xxh3.HashString(service.Name)))
}

// spanBatch holds what metrics need of a batch. It shares strings with the spans, and nothing that can change.
type spanBatch struct {
	resources []resource
	spans     []spanInfo
	// logic holds the extra endpoints that SkyWalking's tag x-le declares.
	logic []spanInfo
	// index gives one more than the position of the last span with a key.
	index   map[uint64]int32
	tags    []oal.Tag
	callers []caller
	tagKeys []string
	settled []*spanInfo

	// These lead into the batch itself, and are cleared before it is passed on.
	sources    []source
	attributes spanAttributes
}

type source struct {
	span ptrace.Span
	// library is a hash of the service and the instrumentation scope.
	library uint64
}

// read gives each span the role that the batch alone shows.
func (b *spanBatch) read(traces ptrace.Traces, tagKeys []string) {
	if clear(b.index); b.index == nil {
		b.index = map[uint64]int32{}
	}
	b.tagKeys = tagKeys
	b.resources, b.spans, b.logic, b.tags, b.callers = b.resources[:0], b.spans[:0], b.logic[:0], b.tags[:0], b.callers[:0]
	for _, resourceSpans := range traces.ResourceSpans().All() {
		attributes := resourceSpans.Resource().Attributes()
		from := resource{service: model.Identify(attributes), instance: model.Instance(attributes), protocol: model.Protocol(attributes)}
		from.machine, from.namespace = model.Machine(attributes), model.KubernetesNamespace(attributes)
		service := hashService(from.service)
		from.serviceHash, from.hash = uint32(service), xxh3.HashStringSeed(from.instance, service)
		b.resources = append(b.resources, from)
		for _, scope := range resourceSpans.ScopeSpans().All() {
			spans, library := scope.Spans(), xxh3.HashStringSeed(scope.Scope().Name(), service)
			for i := range spans.Len() {
				b.sources = append(b.sources, source{spans.At(i), library})
				b.readSpan(spans.At(i), &from)
			}
		}
	}
	b.judge()
}

func (b *spanBatch) judge() {
	hasPolls := false
	find := func(key uint64, below *node) *node {
		if found := b.find(key, below); found != nil {
			return &found.node
		}
		return nil
	}
	for i := range b.spans {
		info, source := &b.spans[i], &b.sources[i]
		if hasPolls = hasPolls || info.form == formPoll; !info.judged || info.role != roleUndecided {
			continue
		}
		if info.role, info.above = judge(&info.node, info.parent, int64(info.example.start), find); info.role == orphanRole(&info.node) {
			continue
		}
		info.shape = xxh3.HashStringSeed(source.span.Name(), source.library+uint64(info.form)) | 1
		if info.form == formInternal {
			b.attributes.read(source.span)
			b.readDetails(info, source.span)
		}
	}
	for i := range b.spans {
		info := &b.spans[i]
		if b.offerDetails(info); !hasPolls {
			continue
		}
		if parent := b.find(info.parent, &info.node); parent != nil && parent.sameProcess(&info.node) && info.layer != layerHTTP {
			parent.hasChild = true // an HTTP call may be the poll itself
		}
	}
}

// find is lineage.find within the batch.
func (b *spanBatch) find(key uint64, below *node) (found *spanInfo) {
	for position := b.index[key]; position != 0; position = b.spans[position-1].twin {
		if span := &b.spans[position-1]; found == nil || span.isNearerThan(&found.node, below) {
			found = span
		}
	}
	return found
}

func (b *spanBatch) markWrapper(key uint64, inner *node) {
	if outer := b.find(key, inner); outer != nil {
		outer.isWrapper = true
	}
}

// offerDetails passes on to the spans around an inner one what it knows better: an endpoint, or a database's address.
func (b *spanBatch) offerDetails(inner *spanInfo) {
	if inner.role == roleCall && inner.above != 0 {
		b.markWrapper(inner.above, &inner.node)
	}
	for depth := 0; depth < maxDepth && (inner.role == roleInnerRequest || inner.role == roleInnerCall); depth++ {
		outer := b.find(inner.above, &inner.node)
		switch {
		case outer == nil:
			return
		case inner.role == roleInnerCall:
			if outer.isAccess() && outer.remote.host == "" {
				outer.remote.host, outer.remote.port = inner.remote.host, inner.remote.port
			}
		case inner.nameRank > outer.nameRank, inner.nameRank == grouping.RankRoute && len(inner.name) > len(outer.name):
			outer.name, outer.nameRank = inner.name, inner.nameRank
		}
		inner = outer
	}
}

// stamp writes each span's role on it, or the likeliest one, and lets go of the batch.
func (b *spanBatch) stamp(known shapes) {
	for i := range b.spans {
		info := &b.spans[i]
		if !info.judged {
			continue
		}
		as := info.role
		if as == roleUndecided {
			as = known.guess(info)
		}
		if amendment, differs := info.restate(as); differs {
			amendment.Apply(b.sources[i].span)
		}
	}
	clear(b.sources)
	b.sources, b.attributes = b.sources[:0], spanAttributes{}
}
