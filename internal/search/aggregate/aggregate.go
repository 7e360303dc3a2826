// Package aggregate answers questions about all the spans of a search at once. docs/questions.md describes them.
package aggregate

import (
	"math"
	"time"

	"github.com/spoor-apm/spoor/internal/search"
)

// Engine asks the stores.
type Engine struct {
	Spans interface {
		search.Scanner
		search.Searcher
	}
	Lines search.LineScanner
	// Limits are DefaultLimits unless a test wants less.
	Limits Limits
}

// Limits say how many spans each question reads before it samples, and how many it keeps in memory.
type Limits struct {
	Groups, Heatmap, Facets, Comparison, Errors, Statements int64
	Nodes                                                   int
}

// DefaultLimits let the questions of any one page be answered within a second on two cores.
var DefaultLimits = Limits{Groups: 2_500_000, Heatmap: 1_000_000, Facets: 200_000, Comparison: 1_000_000, Errors: 1_000_000, Statements: 500_000, Nodes: 400_000}

// MaxSteps is the most steps of a range.
const MaxSteps = 1000

// Coverage says what an answer rests on.
type Coverage struct {
	Exact bool `json:"exact"`
	// Share is that of the data which was read.
	Share float64   `json:"read_share"`
	From  time.Time `json:"from"`
	To    time.Time `json:"to"`
}

// CoverageOf is exact for a share of 1.
func CoverageOf(query search.Query, share float64) Coverage {
	return Coverage{share == 1, min(significant(share, 3), max(share, 0.999)), query.From.UTC(), query.To.UTC()}
}

// steps cuts a range at the multiples of a width.
type steps struct {
	first, width int64
	count        int
}

// stepsOf needs a range of at most MaxSteps steps.
func stepsOf(query search.Query, width time.Duration) steps {
	// Spans start after 1970, and nanoseconds end in 2262.
	nanoseconds := func(at time.Time) int64 { return max(int64(at.Sub(time.Unix(0, 0))), 0) }
	s := steps{first: nanoseconds(query.From), width: int64(width)}
	s.first -= s.first % s.width
	s.count = min(int((nanoseconds(query.To)-s.first)/s.width), MaxSteps+1) + 1
	return s
}

func (s steps) of(at int64) int         { return min(max(int((at-s.first)/s.width), 0), s.count-1) }
func (s steps) time(step int) time.Time { return time.Unix(0, s.first+int64(step)*s.width).UTC() }

func round(weight float64) int64 { return int64(math.Round(weight)) }

func significant(x float64, digits int) float64 {
	if x <= 0 {
		return 0
	}
	decimals := digits - 1 - int(math.Floor(math.Log10(x)))
	if decimals < 0 {
		return math.Round(x/math.Pow10(-decimals)) * math.Pow10(-decimals)
	}
	return math.Round(x*math.Pow10(decimals)) / math.Pow10(decimals)
}

// milliseconds rounds to microseconds, or to four digits if that is finer.
func milliseconds(nanoseconds float64) float64 {
	if nanoseconds < 1e6 {
		return significant(nanoseconds/1e6, 4)
	}
	return math.Round(nanoseconds/1e3) / 1e3
}
