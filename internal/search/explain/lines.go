package explain

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/forest"
)

// pattern is the log lines that have one severity and begin with the same constant words. Patterns form a tree, a word a level,
// since no one length suits all: where two statements part and where one's data begins is known only from the lines.
type pattern struct {
	parent   *pattern
	children map[string]*pattern
	// severity is a model.Level.Range.
	severity int
	// text is the start of a template that has the pattern.
	text string
	// isEnd is set where a line's words ran out.
	isEnd bool
	// path has the patterns from the root to here at which lines part.
	path []*pattern
}

// number is a short one at some place in a line, as a status or a line of source is.
type number struct {
	place  int
	digits string
}

type line struct {
	hit
	service *measures
	pattern *pattern
	numbers [3]number
}

const (
	// Of a line's template, so many words within so many bytes are looked at.
	patternWords = 30
	patternBytes = 400
	maxPatterns  = 100_000
	// untracedStretches is how many stretches of time stand in for traces, in the shorter of the two times.
	untracedStretches = 30
)

type patterns struct {
	root  pattern
	count int
}

func (p *patterns) of(severity int, constants []string) *pattern {
	text := model.Clip(strings.Join(constants[:min(len(constants), patternBytes)], model.Variable), patternBytes)
	all := words.Split(text)
	at := p.child(&p.root, strconv.Itoa(severity), severity, text)
	for _, word := range all[:min(len(all), patternWords)] {
		if at.children[word] == nil && p.count >= maxPatterns {
			break
		}
		at = p.child(at, word, severity, text)
	}
	at.isEnd = true
	return at
}

func (p *patterns) child(parent *pattern, word string, severity int, text string) *pattern {
	if parent.children == nil {
		parent.children = map[string]*pattern{}
	}
	if parent.children[word] == nil {
		parent.children[word], p.count = &pattern{parent: parent, severity: severity, text: text}, p.count+1
	}
	return parent.children[word]
}

// forks may be asked once all lines are in.
func (p *pattern) forks() []*pattern {
	if p.path == nil && p.parent != nil {
		if p.path = p.parent.forks(); p.parent.parent == nil || len(p.parent.children) > 1 || p.parent.isEnd {
			p.path = append(slices.Clip(p.path), p)
		}
	}
	return p.path
}

func (s *study) loadLines(ctx context.Context, scanner search.LineScanner, p *period, query search.Query) (share float64, err error) {
	var mutex sync.Mutex
	requests := sync.OnceValue(p.requestsByTrace)
	// A span's last lines come after its start.
	query.To = query.To.Add(min(query.To.Sub(query.From)/8, time.Minute))
	read, err := scanner.ScanLines(ctx, query, search.Sampling{Most: mostLines, WholeTraces: true, Within: p.Slices}, func() func(search.Lines) error {
		p.lines = nil
		return func(lines search.Lines) error {
			mutex.Lock()
			defer mutex.Unlock()
			known := map[[2]int]*pattern{}
			for stored := range lines {
				next := line{hit: hit{node: p.Find(stored.TraceID(), stored.SpanID())}}
				if next.node == forest.None {
					service := model.Identify(stored.Resource().Attributes())
					if request, found := requests()[visit{stored.TraceID(), service.Name}]; found {
						next.node = request
					} else if s.query.Service.Covers(service) && (s.query.Endpoint == "" || stored.TraceID().IsEmpty()) && p.isRead(stored) {
						// It has no trace, or one that its agent did not send.
						next.service, next.trace = s.measuresOf(operation{service: service}), s.stretchOf(p, stored.Start())
					}
				}
				if next.service != nil || next.node != forest.None && p.counts[next.node] {
					s.readLine(&next, stored, known)
					p.lines = append(p.lines, next)
				}
			}
			return nil
		}
	})
	p.hasLines = func(at int64) bool { return read.Share == 1 || read.TimeWeight(at) > 0 }
	return read.Share, err
}

// isRead reports whether a line's time and trace are among those whose spans count.
func (p *period) isRead(line search.Line) bool {
	if line.TraceID().IsEmpty() {
		return p.Slices == nil || p.Slices.TimeWeight(line.Start()) > 0
	}
	return p.WeightOf(line.TraceID(), line.Start()) > 0
}

func (s *study) stretchOf(p *period, at int64) int32 {
	width := max(min(s.query.To.Sub(s.query.From), s.query.BaselineTo.Sub(s.query.BaselineFrom))/untracedStretches, time.Second)
	return int32(time.Duration(at-p.from.UnixNano()) / width)
}

// noteStretches gives each service that has lines outside traces all the stretches in which anything was seen. Silence is a measurement too.
func (w *walk) noteStretches() {
	seen, services := map[int32]bool{}, map[*measures]bool{}
	for node, counts := range w.counts {
		if start := w.Nodes[node].Start; counts && w.hasLines(start) {
			seen[w.stretchOf(w.period, start)] = true
		}
	}
	for side, p := range w.periods {
		for _, next := range p.lines {
			if next.service != nil {
				if services[next.service] = true; side == w.side {
					seen[next.trace] = true
				}
			}
		}
	}
	for _, stretch := range slices.Sorted(maps.Keys(seen)) {
		for service := range services {
			service.logged.note(w.side, hit{stretch, forest.None})
		}
	}
}

func (s *study) readLine(into *line, stored search.Line, known map[[2]int]*pattern) {
	constants, template := stored.Template()
	key := [2]int{int(template), stored.Level().Range()}
	if into.pattern = known[key]; into.pattern == nil {
		if len(constants) == 1 && strings.TrimSpace(constants[0]) == "" {
			into.pattern = s.patterns.of(key[1], []string{model.FoldText(model.Headline(stored.Attribute))})
			return
		}
		into.pattern = s.patterns.of(key[1], constants)
		known[key] = into.pattern
	}
	taken := 0
	for place, digits := range stored.ShortNumbers {
		if taken == len(into.numbers) || place+1 >= len(constants) {
			break
		}
		// One that a colon or a point joins to another is part of a time or an address.
		if before, after := constants[place], constants[place+1]; before != ":" && before != "." && before != "," && after != ":" && after != "." {
			into.numbers[taken], taken = number{place, digits}, taken+1
		}
	}
}

type visit struct {
	trace   pcommon.TraceID
	service string
}

// requestsByTrace is for the lines that name a trace and no span.
func (p *period) requestsByTrace() map[visit]int32 {
	requests := map[visit]int32{}
	for node := range int32(len(p.Nodes)) {
		if c := p.ClassOf(node); c.isRequest {
			requests[visit{p.Nodes[node].Trace, c.service.Name}] = node
		}
	}
	return requests
}

func (w *walk) visitLines() {
	w.noteStretches()
	for i := range w.lines {
		if next := &w.lines[i]; next.service == nil {
			next.trace = w.traces[next.node]
		}
	}
	slices.SortFunc(w.lines, func(a, b line) int { return cmp.Compare(a.trace, b.trace) })
	for _, next := range w.lines {
		var at *feature
		if next.service != nil {
			at = next.service.logged
			w.measured++
		} else if node := &w.Nodes[next.node]; w.hasLines(node.Start) && w.hasLines(node.End()) {
			at = w.own[node.Class].logged
		}
		for _, fork := range next.pattern.forks() {
			at = w.feature(featureKey{parent: at, pattern: fork})
			at.note(w.side, next.hit)
		}
		for _, n := range next.numbers {
			if n.digits != "" {
				w.feature(featureKey{parent: at, pattern: next.pattern, number: n}).note(w.side, next.hit)
			}
		}
	}
}
