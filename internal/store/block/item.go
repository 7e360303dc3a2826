package block

import (
	"sort"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
)

// item reads what a span and a log line both have. An *item is a model.Item.
type item struct {
	reader   *Reader
	position int
}

// Start is in nanoseconds since 1970.
func (r *item) Start() int64      { return r.field(fieldStart) }
func (r *item) ScopeName() string { return r.reader.scope(r.field(fieldScope)).scope.Name() }

// Resource is the same value for all rows of the block that share it.
func (r *item) Resource() pcommon.Resource { return r.reader.resource(r.field(fieldResource)).resource }

func (r *item) field(field int) int64 {
	r.reader.looked |= 1 << field
	return r.reader.fields[field].at(r.reader.numbers, r.position)
}

func (r *item) TraceID() pcommon.TraceID {
	return pcommon.TraceID(r.reader.id(r.reader.traceIDs, r.field(fieldTrace), traceIDSize))
}

// Source gives the span's service and instance.
func (r *item) Source() (service, instance string) {
	s := r.reader.line(r.field(fieldResource))
	defer r.reader.done(&s)
	return s.resourceNames()
}

func (r *item) ResourceAttribute(key string) (string, bool) {
	return model.Span{Resource: r.Resource()}.ResourceAttribute(key)
}

// attributes gives the columns of the row's shape, and the row's place in them.
func (r *item) attributes() (columns []storedAttribute, place int) {
	shapes := r.reader.shapes
	index := sort.Search(len(shapes), func(i int) bool { return shapes[i].end > r.position })
	if place = r.position; index > 0 {
		place -= shapes[index-1].end
	}
	return r.reader.attributesOf(&shapes[index]), place
}

func (r *item) Attribute(key string) (string, bool) {
	columns, place := r.attributes()
	for i := range columns {
		if c := &columns[i]; c.key == key {
			c.looked = true
			return r.reader.attributeText(c, place), true
		}
	}
	return "", false
}

func (r *Reader) attributeText(c *storedAttribute, place int) string {
	return r.numberText(c, c.at(r.numbers, place))
}

func (r *Reader) numberText(c *storedAttribute, number int64) string {
	if c.integer {
		return strconv.FormatInt(number, 10)
	}
	return r.valueText(number)
}

func (r *Reader) valueText(line int64) string {
	s := r.line(line)
	defer r.done(&s)
	if strings.HasPrefix(s.rest, `"`) {
		return s.string()
	}
	value := pcommon.NewValueEmpty()
	s.value(value, 0)
	return value.AsString()
}

func (r *item) decodeAttributes(into pcommon.Map) {
	reader := r.reader
	columns, place := r.attributes()
	into.EnsureCapacity(len(columns))
	for i := range columns {
		c := &columns[i]
		value, number := appendAttribute(into, c.key), c.at(reader.numbers, place)
		if c.integer {
			value.SetInt(number)
			continue
		}
		s := reader.line(number)
		s.value(value, 0)
		reader.done(&s)
	}
}
