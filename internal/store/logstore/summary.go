package logstore

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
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
	// Variable stands in a pattern for what differs from line to line.
	Variable = "<*>"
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

	worst model.Level
}

// Summary counts lines by step and by pattern. ScanLimit replaces the number of lines that it reads before it samples.
func (s *Store) Summary(ctx context.Context, query LogQuery, step time.Duration) (summary Summary, err error) {
	from, to := s.db.Clamp(store.LogBlocks, query.From, query.To)
	first := from.UnixNano() - from.UnixNano()%int64(max(step, 1))
	if step <= 0 || to.Sub(from)/step > MaxSteps {
		return summary, fmt.Errorf("a step of %s makes more than %d steps", step, MaxSteps)
	}
	summary = Summary{Exact: true, Volume: []Volume{}, Patterns: []Pattern{}, Keys: []string{}}
	err = s.execute(ctx, &query, func(q *execution) error {
		t := tally{first: first, step: int64(step), patterns: map[string]*Pattern{}, keys: map[string]bool{}}
		for at := first; at <= q.to; at += int64(step) {
			t.volume = append(t.volume, Volume{Time: time.Unix(0, at).UTC()})
		}
		visit := func(reader *block.Reader) error { return t.add(ctx, q, reader) }
		weight, err := q.snapshot.Sample(ctx, q.selection, int64(cmp.Or(query.ScanLimit, defaultSampleSize)), visit)
		if err != nil {
			return err
		}
		t.scale(weight)
		exact, left := weight == 1, int64(rowScanLimit)
		if q.withRows {
			err = q.walkRows(ctx, false, func(next blockstore.Listed) bool {
				left -= next.Items
				return left >= 0
			}, visit)
		}
		summary = t.summary(exact && left >= 0)
		return err
	})
	return summary, err
}

type tally struct {
	first, step int64
	volume      []Volume
	patterns    map[string]*Pattern
	keys        map[string]bool
}

func (t *tally) add(ctx context.Context, q *execution, reader *block.Reader) error {
	known := len(t.patterns)
	byTemplate := map[rune]*Pattern{}
	q.each(reader, func(int64) bool { return true }, func(line *block.Line) {
		level := line.Level()
		t.volume[(line.Start()-t.first)/t.step].Counts[level.Range()]++
		constants, template := line.Template()
		pattern, seen := byTemplate[template]
		if !seen {
			pattern = t.pattern(constants, line)
			byTemplate[template] = pattern
		}
		if pattern != nil {
			pattern.Count++
			pattern.worst.Number = max(pattern.worst.Number, level.Number)
		}
	})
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
func (t *tally) pattern(constants []string, line *block.Line) *Pattern {
	text := clip(strings.Join(constants, Variable), maxPatternBytes)
	if t.patterns[text] == nil && len(t.patterns) < maxPatterns && strings.TrimSpace(text) != "" {
		t.patterns[text] = &Pattern{Text: text, Example: clip(line.Body(), maxExampleBytes)}
	}
	return t.patterns[text]
}

const ellipsis = "…"

// clip gives a copy.
func clip(text string, most int) string {
	if len(text) <= most {
		return strings.Clone(text)
	}
	return strings.ToValidUTF8(text[:most], "") + ellipsis
}

func (t *tally) scale(weight float64) {
	scale := func(count *int64) { *count = int64(math.Round(float64(*count) * weight)) }
	for i := range t.volume {
		for level := range t.volume[i].Counts {
			scale(&t.volume[i].Counts[level])
		}
	}
	for _, pattern := range t.patterns {
		scale(&pattern.Count)
	}
}

func (t *tally) summary(exact bool) Summary {
	summary := Summary{Exact: exact, Volume: t.volume, Patterns: []Pattern{}, Keys: slices.AppendSeq([]string{}, maps.Keys(t.keys))}
	slices.Sort(summary.Keys)
	for _, volume := range t.volume {
		for _, count := range volume.Counts {
			summary.Total += count
		}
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
	constants := strings.Split(pattern, Variable)
	for i, constant := range constants {
		phrase := words.Split(constant)
		if i == len(constants)-1 && strings.HasSuffix(constant, ellipsis) && len(phrase) > 0 {
			phrase = phrase[:len(phrase)-1] // the last word may be cut
		}
		if len(phrase) > len(longest) {
			longest = phrase
		}
	}
	return longest
}
