package profile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	pprof "github.com/google/pprof/profile"

	"github.com/spoor-apm/spoor/internal/base/budget"
)

// Node is a frame of a flame graph, under all its callers.
type Node struct {
	Name  string  `json:"name"`
	Total float64 `json:"total"`
	Self  float64 `json:"self"`
	// Count is the number of samples that pass through it, where the profile counts them.
	Count int64 `json:"count"`
	// Children come widest first.
	Children []*Node `json:"children"`

	total, self int64
}

// Graph is the root of a flame graph.
type Graph struct {
	*Node
	// Measure is the one of Measures that gives the widths. Unit is "ms", "bytes" or "count".
	Measure  string   `json:"measure"`
	Measures []string `json:"measures"`
	Unit     string   `json:"unit"`
	// Omitted counts the frames that were left out as the narrowest.
	Omitted int `json:"omitted"`
	// Functions adds up each name over all frames. It is set only where some were omitted.
	Functions []Function `json:"functions,omitempty"`
}

// Function is the frames of one name. A recursive function's Total counts once.
type Function struct {
	Name  string  `json:"name"`
	Total float64 `json:"total"`
	Self  float64 `json:"self"`
}

// View says how a profile is drawn.
type View struct {
	// Measure is empty for the profile's own choice.
	Measure  string
	ByLine   bool
	MaxNodes int
}

// ErrNoMeasure refuses a View's Measure.
var ErrNoMeasure = errors.New("the profile has no such measure")

const (
	samplesMeasure = "samples"
	// preemption is a frame that Go's runtime pushes onto the function that it interrupts, and that no code calls.
	preemption = "runtime.asyncPreempt"
)

// Flame merges a profile's stacks into a tree.
func Flame(ctx context.Context, p *Profile, view View) (Graph, error) {
	graph := Graph{Node: &Node{Name: "all", Children: []*Node{}}, Measures: []string{}, Unit: "count"}
	if p == nil {
		return graph, nil
	}
	weighed, counted, err := graph.choose(p, view.Measure)
	if err != nil {
		return graph, err
	}
	type edge struct {
		parent *Node
		frame  Frame
	}
	const bytesPerNode = 400 // with its place in the answer
	nodes, frames := map[edge]*Node{}, []Frame(nil)
	for _, sample := range p.Sample {
		weight, count := max(sample.Value[weighed], 0), int64(0)
		if counted >= 0 {
			count = sample.Value[counted]
		}
		if weight == 0 && count == 0 {
			continue
		}
		node, known := graph.Node, len(nodes)
		node.total, node.Count = node.total+weight, node.Count+count
		if frames = framesOf(sample, frames[:0]); len(frames) > 1 && frames[0].Function == preemption {
			frames = slices.Delete(frames, 0, 1)
		}
		for _, frame := range slices.Backward(frames) {
			if frame.File = ""; !view.ByLine {
				frame.Line = 0
			}
			child := nodes[edge{node, frame}]
			if child == nil {
				child = &Node{Name: frame.name(), Children: []*Node{}}
				nodes[edge{node, frame}], node.Children = child, append(node.Children, child)
			}
			node = child
			node.total, node.Count = node.total+weight, node.Count+count
		}
		node.self += weight
		if err := budget.Take(ctx, (len(nodes)-known)*bytesPerNode); err != nil {
			return graph, err
		}
	}
	narrowest := int64(-1)
	if len(nodes) > view.MaxNodes {
		totals := make([]int64, 0, len(nodes))
		for _, node := range nodes {
			totals = append(totals, node.total)
		}
		slices.Sort(totals)
		narrowest, graph.Functions = totals[len(totals)-view.MaxNodes], graph.sumByName()
	}
	graph.Omitted = len(nodes) - graph.settle(narrowest, view.MaxNodes)
	return graph, nil
}

func (f Frame) name() string {
	if f.Line == 0 {
		return cmp.Or(f.Function, "(unknown)")
	}
	return f.Function + ":" + strconv.FormatInt(f.Line, 10)
}

// choose gives the places of the measure to weigh by, and of the count of samples or -1.
func (g *Graph) choose(p *Profile, asked string) (weighed, counted int, err error) {
	var all []string
	g.Measure = cmp.Or(asked, p.DefaultSampleType, p.SampleType[len(p.SampleType)-1].Type)
	for i, measure := range p.SampleType {
		all = append(all, measure.Type)
		if measure.Type == g.Measure || slices.ContainsFunc(p.Sample, func(sample *pprof.Sample) bool { return sample.Value[i] != 0 }) {
			g.Measures = append(g.Measures, measure.Type)
		}
	}
	if weighed = slices.Index(all, g.Measure); weighed < 0 {
		return 0, 0, fmt.Errorf("%w: %.100q is not one of %s", ErrNoMeasure, g.Measure, strings.Join(all, ", "))
	}
	switch p.SampleType[weighed].Unit {
	case "nanoseconds":
		g.Unit = "ms"
	case "bytes":
		g.Unit = "bytes"
	}
	// Beside other events, the samples are not those of the measure.
	if counted = slices.Index(all, samplesMeasure); len(all) > 2 && counted != weighed {
		counted = -1
	}
	return weighed, counted, nil
}

func (g *Graph) inUnit(value int64) float64 {
	if g.Unit == "ms" {
		return float64(value) / 1e6
	}
	return float64(value)
}

func (g *Graph) sumByName() (functions []Function) {
	type sum struct {
		total, self int64
		// open counts the frames of this name above the one that is visited.
		open int
	}
	sums := map[string]*sum{}
	var visit func(*Node)
	visit = func(parent *Node) {
		for _, node := range parent.Children {
			if sums[node.Name] == nil {
				sums[node.Name] = new(sum)
			}
			of := sums[node.Name]
			if of.self += node.self; of.open == 0 {
				of.total += node.total
			}
			of.open++
			visit(node)
			of.open--
		}
	}
	visit(g.Node)
	for name, of := range sums {
		functions = append(functions, Function{name, g.inUnit(of.total), g.inUnit(of.self)})
	}
	slices.SortFunc(functions, func(a, b Function) int { return cmp.Or(cmp.Compare(b.Self, a.Self), cmp.Compare(a.Name, b.Name)) })
	return functions
}

// settle orders the tree, fills in the figures, and keeps at most so many nodes: all that are wider than
// narrowest, and as many of that width as then fit. It gives the number kept.
func (g *Graph) settle(narrowest int64, most int) (kept int) {
	var countWider func(*Node)
	countWider = func(node *Node) {
		for _, child := range node.Children {
			if child.total > narrowest {
				kept++
				countWider(child)
			}
		}
	}
	countWider(g.Node)
	var visit func(*Node)
	visit = func(node *Node) {
		node.Total, node.Self = g.inUnit(node.total), g.inUnit(node.self)
		slices.SortFunc(node.Children, func(a, b *Node) int { return cmp.Or(cmp.Compare(b.total, a.total), cmp.Compare(a.Name, b.Name)) })
		for i, child := range node.Children {
			if child.total < narrowest || child.total == narrowest && kept == most {
				node.Children = node.Children[:i]
				return
			}
			if child.total == narrowest {
				kept++
			}
			visit(child)
		}
	}
	visit(g.Node)
	return kept
}
