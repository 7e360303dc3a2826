package logstore

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store/block"
)

const (
	// MaxSteps is the most points of a summary's volume.
	MaxSteps = 1000
	// defaultSampleSize is how many lines a summary reads before it samples.
	defaultSampleSize = 1_000_000
	// Past maxPatterns, further ones are not counted. Those that agree in their first maxPatternBytes are one.
	maxPatterns     = 10_000
	maxPatternBytes = 400
	maxExampleBytes = 1000
	listedPatterns  = 50
	maxKeys         = 1000
	maxKeyBytes     = 256
)

// Summary describes all the lines that a query selects.
type Summary struct {
	Total int64
	// Exact is false where blocks were sampled and the figures scaled, or lines of the first format were left out.
	Exact    bool
	Volume   []Volume
	Patterns []Pattern
	// Keys are those of the attributes and resources in the blocks that were read, whether or not their lines matched.
	Keys []string
}

// Volume counts the lines of one step, by model.Level.Range.
type Volume struct {
	Time   time.Time
	Counts [len(model.SeverityNames)]int64
}

// Pattern is the bodies that differ only in words that have a digit.
type Pattern struct {
	Text  string
	Count int64
	// Severity is the worst among them.
	Severity, Example string
	// Words is the pattern's longest run of constant words.
	Words []string

	worst  model.Level
	weight float64
}

// Summary counts lines by step and by pattern. ScanLimit replaces the number of lines that it reads before it samples.
func (s *Store) Summary(ctx context.Context, query LogQuery, step time.Duration) (summary Summary, err error) {
	from, to, _, err := s.clamp(ctx, &query)
	if err != nil {
		return summary, err
	}
	first := from.UnixNano() - from.UnixNano()%int64(max(step, 1))
	if step <= 0 || to.Sub(from)/step > MaxSteps {
		return summary, fmt.Errorf("a step of %s makes more than %d steps", step, MaxSteps)
	}
	summary = Summary{Exact: true, Volume: []Volume{}, Patterns: []Pattern{}, Keys: []string{}}
	err = s.execute(ctx, &query, func(q *execution) error {
		t := tally{first: first, step: int64(step), patterns: map[string]*Pattern{}, keys: map[string]bool{}}
		for at := first; at <= q.to; at += int64(step) {
			t.volume = append(t.volume, [len(model.SeverityNames)]float64{})
		}
		var mutex sync.Mutex
		read, err := q.scan(ctx, search.Sampling{Most: int64(cmp.Or(query.ScanLimit, defaultSampleSize)), Step: step}, func(reader *block.Reader, lines search.Lines) error {
			mutex.Lock()
			defer mutex.Unlock()
			return t.add(ctx, reader, lines)
		})
		summary = t.summary(read.Share == 1)
		return err
	})
	return summary, err
}

type tally struct {
	first, step int64
	volume      [][len(model.SeverityNames)]float64
	patterns    map[string]*Pattern
	keys        map[string]bool
}

func (t *tally) add(ctx context.Context, reader *block.Reader, lines search.Lines) error {
	known := len(t.patterns)
	byTemplate := map[rune]*Pattern{}
	for line, weight := range lines {
		level := line.Level()
		t.volume[(line.Start()-t.first)/t.step][level.Range()] += float64(weight)
		constants, template := line.Template()
		pattern, seen := byTemplate[template]
		if !seen {
			pattern = t.pattern(constants, line)
			byTemplate[template] = pattern
		}
		if pattern != nil {
			pattern.weight += float64(weight)
			pattern.worst.Number = max(pattern.worst.Number, level.Number)
		}
	}
	for key := range reader.Keys {
		t.addKey(key)
	}
	first := reader.Line(0)
	for key := range first.Resource().Attributes().All() {
		t.addKey(key)
	}
	return budget.Take(ctx, (len(t.patterns)-known)*(2*maxPatternBytes+maxExampleBytes))
}

func (t *tally) addKey(key string) {
	if !t.keys[key] && len(t.keys) < maxKeys && len(key) <= maxKeyBytes {
		t.keys[strings.Clone(key)] = true
	}
}

// pattern gives nil for a blank body, and for a new pattern when there are too many.
func (t *tally) pattern(constants []string, line search.Line) *Pattern {
	text := model.Clip(strings.Join(constants, model.Variable), maxPatternBytes)
	if t.patterns[text] == nil && len(t.patterns) < maxPatterns && strings.TrimSpace(text) != "" {
		t.patterns[text] = &Pattern{Text: text, Example: model.Clip(line.Body(), maxExampleBytes)}
	}
	return t.patterns[text]
}

func (t *tally) summary(exact bool) Summary {
	summary := Summary{Exact: exact, Volume: make([]Volume, len(t.volume)), Patterns: []Pattern{}, Keys: slices.AppendSeq([]string{}, maps.Keys(t.keys))}
	slices.Sort(summary.Keys)
	for i, weights := range t.volume {
		summary.Volume[i].Time = time.Unix(0, t.first+int64(i)*t.step).UTC()
		for level, weight := range weights {
			summary.Volume[i].Counts[level] = int64(math.Round(weight))
			summary.Total += summary.Volume[i].Counts[level]
		}
	}
	for _, pattern := range t.patterns {
		pattern.Count = int64(math.Round(pattern.weight))
	}
	patterns := slices.SortedFunc(maps.Values(t.patterns), func(a, b *Pattern) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Text, b.Text))
	})
	for _, pattern := range patterns[:min(len(patterns), listedPatterns)] {
		pattern.Severity, pattern.Words = model.SeverityNames[pattern.worst.Range()], longestPhrase(pattern.Text)
		summary.Patterns = append(summary.Patterns, *pattern)
	}
	return summary
}

func longestPhrase(pattern string) (longest []string) {
	constants := strings.Split(pattern, model.Variable)
	for i, constant := range constants {
		phrase := words.Split(constant)
		if i == len(constants)-1 && strings.HasSuffix(constant, model.Ellipsis) && len(phrase) > 0 {
			phrase = phrase[:len(phrase)-1] // the last word may be cut
		}
		if len(phrase) > len(longest) {
			longest = phrase
		}
	}
	return longest
}
