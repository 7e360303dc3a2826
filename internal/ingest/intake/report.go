package intake

import "math/rand/v2"

// Process tells this process's report from those of others. It outlasts a reload.
var Process = rand.Int64()

// Report is what a collector tells the status pages of the others.
type Report struct {
	// Collector names it to people.
	Collector string    `json:"-"`
	Accepted  []Count   `json:"accepted"`
	Refused   []Count   `json:"refused"`
	Warnings  []Warning `json:"warnings"`
}

// Report gives the totals as they stand. To others, a stoppage is one more warning.
func (t *Totals) Report() (report Report) {
	report.Accepted, report.Refused = t.List()
	report.Warnings = t.Warnings()
	if err := t.Stopped(); err != nil {
		report.Warnings = append(report.Warnings, Warning{"ingest_stopped", err.Error()})
	}
	return report
}

// IsEmpty is true of a collector that takes no data.
func (r *Report) IsEmpty() bool { return len(r.Accepted)+len(r.Refused)+len(r.Warnings) == 0 }

// Add appends another collector's report, and says of each line whose it is.
func (r *Report) Add(other Report) {
	add := func(own, counts []Count) []Count {
		for _, count := range counts {
			count.Collector = other.Collector
			own = append(own, count)
		}
		return own
	}
	r.Accepted, r.Refused = add(r.Accepted, other.Accepted), add(r.Refused, other.Refused)
	for _, warning := range other.Warnings {
		r.Warnings = append(r.Warnings, Warning{warning.Subject, "At " + other.Collector + ": " + warning.Message})
	}
}
