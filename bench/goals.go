package main

import (
	"cmp"
	"fmt"
	"strings"
)

// The rows that goals are about.
const (
	memoryRow          = "Peak memory, MiB"
	answeringMemoryRow = "Memory while answering, MiB"
	rareWordRow        = "A rare word, ms"
	absentWordRow      = "An absent word, ms"
	substringRow       = "A rare substring, ms"
	latestLinesRow     = "Latest 100 of a service, ms"
	traceLinesRow      = "One trace's lines, ms"
	groupByRow         = "Count and p99 by service, ms"
	compareRow         = "What the slow spans share, ms"
	explainRow         = "Explaining the second half by the first, ms"
	slowestPageRow     = "Slowest page during ingest, ms"
	failedRow          = "Failed, or answered wrongly"
)

func speedRow(item string) string { return strings.ToUpper(item[:1]) + item[1:] + "s per CPU-second" }
func diskRow(item string) string  { return "Bytes a " + item + " on disk" }

// goal bounds the ratio of one of Spoor's figures to another column's, or with no such column, the figure itself.
type goal struct {
	row, against string
	must, aim    float64
	// atLeast is set where more is better.
	atLeast bool
	// variant picks another column than Spoor's first.
	variant string
	// againstRow, if set, is the other column's row.
	againstRow string
}

var (
	storageGoals   = []goal{{row: diskRow("span"), against: victoriaTracesName, must: 1}, {row: memoryRow, against: victoriaTracesName, must: 1}}
	recordedGoals  = append([]goal{{row: speedRow("span"), against: victoriaTracesName, must: 2, aim: 3, atLeast: true}}, storageGoals...)
	syntheticGoals = append([]goal{
		{row: groupByRow, against: victoriaTracesName, must: 1, aim: 0.5},
		{row: compareRow, against: victoriaTracesName, againstRow: groupByRow, must: 3},
		{row: explainRow, must: 3000},
		{row: slowestPageRow, variant: tenfold, must: 1000},
	}, storageGoals...)
	fullLogGoals = []goal{
		{row: diskRow("line"), against: victoriaLogsName, must: 2, aim: 1},
		{row: speedRow("line"), against: victoriaLogsName, must: 1, aim: 2, atLeast: true},
		{row: memoryRow, against: victoriaLogsName, must: 1},
		{row: rareWordRow, against: victoriaLogsName, must: 3, aim: 1},
		{row: absentWordRow, against: victoriaLogsName, must: 3, aim: 1},
		{row: latestLinesRow, against: victoriaLogsName, must: 1, aim: 0.5},
		{row: traceLinesRow, against: victoriaLogsName, must: 1, aim: 0.5},
		// Holds against a release that kept a row for each line.
		{row: substringRow, against: earlierName, must: 0.1},
		// Flat, within what two runs differ by.
		{row: diskRow("line"), variant: tenfold, against: spoorName, must: 1.1},
		{row: speedRow("line"), variant: tenfold, against: spoorName, must: 0.9, atLeast: true},
	}
	meterGoals    = []goal{{row: diskRow("point"), must: 40}}
	smallLogGoals = []goal{
		{row: speedRow("line"), against: victoriaLogsName, must: 0.7, aim: 1, atLeast: true},
		{row: memoryRow, against: victoriaLogsName, must: 1},
	}
)

// verdicts judges the goals for which Spoor was measured.
func (t *table) verdicts() (rows [][]string) {
	for _, goal := range t.goals {
		heading := trial{variant: goal.variant}.heading(backend{name: spoorName})
		_, failed := t.texts[cell{heading, failedRow}]
		value, measured := t.values[cell{heading, goal.row}]
		if !measured && !failed {
			continue
		}
		unit, sign, aim := "", "≤ ", ""
		if goal.against != "" {
			unit = "×"
			value, measured = t.ratio(cell{heading, goal.row}, cell{goal.against, cmp.Or(goal.againstRow, goal.row)})
		}
		if goal.atLeast {
			sign = "≥ "
		}
		if goal.aim > 0 {
			aim = fmt.Sprint(sign, goal.aim, unit)
		}
		figure, verdict := "", "not compared"
		if measured {
			figure, verdict = fmt.Sprintf("%.2f%s", value, unit), goal.judge(value)
		}
		if failed {
			verdict = "**FAILED**"
		}
		name := strings.TrimSuffix(t.title+", "+goal.variant, ", ") + ": " + goal.row
		rows = append(rows, []string{name, cmp.Or(goal.against, "–"), figure, fmt.Sprint(sign, goal.must, unit), aim, verdict})
	}
	return rows
}

func (g goal) judge(value float64) string {
	within := func(bound float64) bool { return value == bound || value > bound == g.atLeast }
	switch {
	case !within(g.must):
		return "**MISSED**"
	case g.aim > 0 && within(g.aim):
		return "met, with the aim"
	}
	return "met"
}
