package traceapi

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gofiber/fiber/v2"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/tracetree"
	"github.com/spoor-apm/spoor/internal/store/logstore"
)

const (
	maxFindLength = 500
	maxFindWords  = 32
	maxFindLines  = 5000
)

// finder looks for words, in any case. A set of them is a bit for each.
type finder struct {
	// words are cut at their stars.
	words [][]string
}

func newFinder(text string) (f finder, err error) {
	words := strings.Fields(strings.ToLower(text))
	if len(words) == 0 || len(words) > maxFindWords || utf8.RuneCountInString(text) > maxFindLength {
		return f, api.BadRequest("q: give from 1 to %d words, of at most %d characters in all", maxFindWords, maxFindLength)
	}
	for _, word := range words {
		f.words = append(f.words, strings.Split(strings.NewReplacer(`="`, "=").Replace(strings.Trim(word, `"`)), "*"))
	}
	return f, nil
}

func (f finder) in(texts ...string) (found uint64) {
	for _, text := range texts {
		text = strings.ToLower(text)
		for i, parts := range f.words {
			if containsInOrder(text, parts) {
				found |= 1 << i
			}
		}
	}
	return found
}

func containsInOrder(text string, parts []string) (found bool) {
	for _, part := range parts {
		if _, text, found = strings.Cut(text, part); !found {
			return false
		}
	}
	return true
}

// inAttributes reads each as key=value.
func (f finder) inAttributes(attributes pcommon.Map) (found uint64) {
	for key, value := range attributes.All() {
		found |= f.in(key + "=" + value.AsString())
	}
	return found
}

// inSpan leaves out the resource, which many spans share.
func (f finder) inSpan(node *tracetree.Node) uint64 {
	stored, span := &node.Stored, node.Stored.Span
	found := f.in(node.Service, span.Name(), model.URL(stored), model.Node(stored), model.Class(stored), model.Method(stored), model.Address(stored),
		model.State(stored), span.Status().Message(), span.TraceState().AsRaw(), stored.Scope.Name(), stored.Scope.Version())
	found |= f.inAttributes(span.Attributes()) | f.inAttributes(stored.Scope.Attributes()) | f.in(node.Warnings...)
	if stored.Failed() {
		found |= f.in("error=true")
	}
	for _, event := range span.Events().All() {
		found |= f.in(event.Name()) | f.inAttributes(event.Attributes())
	}
	for _, link := range span.Links().All() {
		found |= f.in(link.TraceID().String(), link.SpanID().String()) | f.inAttributes(link.Attributes())
	}
	if node.Payload != nil {
		found |= f.inAttributes(*node.Payload)
	}
	return found
}

// inLines gives the words in the log lines of each span, where an exception may be too.
func (f finder) inLines(lines []logstore.Log) map[string]uint64 {
	bySpan := map[string]uint64{}
	for _, line := range lines {
		if line.SpanID == nil {
			continue
		}
		bySpan[*line.SpanID] |= f.in(line.Body)
		if attributes := pcommon.NewValueEmpty(); model.ValueOfJSON(string(line.Attributes), attributes) == nil && attributes.Type() == pcommon.ValueTypeMap {
			bySpan[*line.SpanID] |= f.inAttributes(attributes.Map())
		}
	}
	return bySpan
}

// serveMatches lists the spans that have every word somewhere, or the one that an id or a sequence names.
func (l *loader) serveMatches(c *fiber.Ctx) error {
	text := strings.TrimSpace(c.Query("q"))
	f, err := newFinder(text)
	if err != nil {
		return err
	}
	tree := l.keptFor(c)
	if tree == nil {
		if tree, err = l.load(c); err != nil {
			return err
		}
	}
	lines, _, err := l.db.Logs.Logs(c.UserContext(), logstore.LogQuery{TraceIDs: []pcommon.TraceID{tree.TraceID}, Limit: maxFindLines})
	if err != nil {
		return err
	}
	ids, logged, resources := []string{}, f.inLines(lines), map[pcommon.Resource]uint64{}
	if i := slices.IndexFunc(tree.Nodes, func(node *tracetree.Node) bool { return strings.EqualFold(node.ID.String(), text) }); i >= 0 {
		return c.JSON(fiber.Map{"span_ids": append(ids, tree.Nodes[i].ID.String())})
	}
	for _, node := range tree.Nodes {
		id, resource := node.ID.String(), node.Stored.Resource
		if _, known := resources[resource]; !known {
			resources[resource] = f.inAttributes(resource.Attributes())
		}
		if node.Sequence == text || f.inSpan(node)|resources[resource]|logged[id] == 1<<len(f.words)-1 {
			ids = append(ids, id)
		}
	}
	return c.JSON(fiber.Map{"span_ids": ids})
}
