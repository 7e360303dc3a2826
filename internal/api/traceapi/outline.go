package traceapi

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/statement"
	"github.com/spoor-apm/spoor/internal/search/tracetree"
)

// Bits of an outline's flags.
const (
	FlagError = 1 << iota
	flagOrphan
	flagWarnings
	flagPayload
)

// maxOutlineTextBytes cuts a text to what a row can show. The span's own route has it whole.
const maxOutlineTextBytes = 2048

// A row's columns and JSON take outlineRowBytes, and a text is held textCopies times while it is encoded.
const (
	outlineRowBytes = 512
	textCopies      = 3
)

// outline is a whole trace in columns, for the waterfall.
type outline struct {
	traceSummary
	Strings []string `json:"strings"`
	Columns columns  `json:"columns"`
	// Request is the first in the trace, or nil.
	Request *request `json:"request"`

	indexes map[string]int
	// textBytes is what the current row has added to Strings.
	textBytes int
}

// request says where to look for others of its kind.
type request struct {
	Row         int    `json:"row"`
	Service     string `json:"service"`
	Group       string `json:"group"`
	Environment string `json:"environment"`
	Endpoint    string `json:"endpoint"`
}

type columns struct {
	SpanID   []string `json:"span_id"`
	Sequence []string `json:"sequence"`
	// Parent is a row, or -1.
	Parent []int `json:"parent"`
	// Times stay numbers whatever their size: they are only drawn.
	StartNS    []time.Duration `json:"start_ns"`
	DurationNS []time.Duration `json:"duration_ns"`
	SkewNS     []time.Duration `json:"skew_ns"`
	Flags      []int           `json:"flags"`
	// The rest are indexes into Strings.
	Type    []int `json:"type"`
	Service []int `json:"service"`
	Name    []int `json:"name"`
	// Operation is what spans that do the same thing share.
	Operation []int `json:"operation"`
	URL       []int `json:"url"`
	Node      []int `json:"node"`
	Class     []int `json:"class"`
	Method    []int `json:"method"`
	Address   []int `json:"address"`
	State     []int `json:"state"`
}

func outlineOf(ctx context.Context, tree *tracetree.Tree) (*outline, error) {
	o := &outline{traceSummary: summaryOf(tree), indexes: map[string]int{}}
	c, statements := &o.Columns, new(statement.Folder)
	for _, node := range tree.Nodes {
		span, parent := &node.Stored, -1
		if node.Parent != nil {
			parent = node.Parent.Row
		}
		c.SpanID = append(c.SpanID, node.ID.String())
		c.Sequence = append(c.Sequence, node.Sequence)
		c.Parent = append(c.Parent, parent)
		c.StartNS = append(c.StartNS, time.Duration(span.Span.StartTimestamp()-tree.Start))
		c.DurationNS = append(c.DurationNS, span.Duration())
		c.SkewNS = append(c.SkewNS, node.Skew)
		c.Flags = append(c.Flags, flagsOf(node))
		c.Type = append(c.Type, o.index(node.Type))
		c.Service = append(c.Service, o.index(node.Service))
		c.Name = append(c.Name, o.index(span.Name()))
		endpoint := endpointOf(*span, node.Type)
		c.Operation = append(c.Operation, o.index(cmp.Or(endpoint, statements.Folded(span).Text, span.Name())))
		if o.Request == nil && endpoint != "" {
			id := model.Identify(span.Resource.Attributes())
			o.Request = &request{node.Row, id.Name, id.Group, id.Environment, endpoint}
		}
		c.URL = append(c.URL, o.index(model.URL(span)))
		c.Node = append(c.Node, o.index(model.Node(span)))
		c.Class = append(c.Class, o.index(model.Class(span)))
		c.Method = append(c.Method, o.index(model.Method(span)))
		c.Address = append(c.Address, o.index(model.Address(span)))
		c.State = append(c.State, o.index(model.State(span)))
		if err := budget.Take(ctx, outlineRowBytes+textCopies*(o.textBytes+len(node.Sequence))); err != nil {
			return nil, err
		}
		o.textBytes = 0
	}
	return o, nil
}

func (o *outline) index(text string) int {
	if len(text) > maxOutlineTextBytes {
		text = strings.ToValidUTF8(text[:maxOutlineTextBytes], "") + "…"
	}
	index, known := o.indexes[text]
	if !known {
		index = len(o.Strings)
		o.indexes[text], o.Strings = index, append(o.Strings, text)
		o.textBytes += len(text)
	}
	return index
}

func flagsOf(node *tracetree.Node) (flags int) {
	if node.Stored.Failed() {
		flags |= FlagError
	}
	if node.Orphan {
		flags |= flagOrphan
	}
	if len(node.Warnings) > 0 {
		flags |= flagWarnings
	}
	if node.Payload != nil {
		flags |= flagPayload
	}
	return flags
}
