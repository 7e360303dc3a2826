package main

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
)

// report has a table for each set of data. Tables, rows and columns appear in the order they are first used.
type report struct{ tables []*table }

type table struct {
	title         string
	goals         []goal
	rows, columns []string
	texts         map[cell]string
	values        map[cell]float64
}

type cell struct{ column, row string }

func (r *report) table(title string, goals []goal) *table {
	for _, table := range r.tables {
		if table.title == title {
			return table
		}
	}
	r.tables = append(r.tables, &table{title: title, goals: goals, texts: map[cell]string{}, values: map[cell]float64{}})
	return r.tables[len(r.tables)-1]
}

type column struct {
	table   *table
	heading string
}

func (t *table) column(heading string) column { return column{t, heading} }

func (c column) add(row string, decimals int, value float64) {
	c.table.values[cell{c.heading, row}] = value
	c.note(row, strconv.FormatFloat(value, 'f', decimals, 64))
}

// note fills a cell that takes no part in ratios.
func (c column) note(row, text string) {
	if !slices.Contains(c.table.columns, c.heading) {
		c.table.columns = append(c.table.columns, c.heading)
	}
	if !slices.Contains(c.table.rows, row) {
		c.table.rows = append(c.table.rows, row)
	}
	c.table.texts[cell{c.heading, row}] = text
	progress("  %s: %s: %s", c.heading, row, text)
}

func (t *table) ratio(of, to cell) (float64, bool) {
	value, measured := t.values[of]
	other := t.values[to]
	return value / other, measured && other > 0
}

func (t *table) markdown() string {
	peers := slices.DeleteFunc(slices.Clone(t.columns), func(heading string) bool { return strings.HasPrefix(heading, spoorName) })
	headings := append([]string{""}, t.columns...)
	for _, peer := range peers {
		headings = append(headings, spoorName+" ÷ "+peer)
	}
	var rows [][]string
	for _, row := range t.rows {
		cells := []string{row}
		for _, column := range t.columns {
			cells = append(cells, t.texts[cell{column, row}])
		}
		for _, peer := range peers {
			text := ""
			if ratio, ok := t.ratio(cell{spoorName, row}, cell{peer, row}); ok {
				text = fmt.Sprintf("%.2f×", ratio)
			}
			cells = append(cells, text)
		}
		rows = append(rows, cells)
	}
	return markdownTable(t.title, headings, rows)
}

func (r *report) markdown() (text string) {
	var verdicts [][]string
	for _, table := range r.tables {
		text += table.markdown()
		verdicts = append(verdicts, table.verdicts()...)
	}
	if len(verdicts) > 0 {
		text += markdownTable("Goals", []string{"", "Against", "Measured", "Must", "Aim", ""}, verdicts)
	}
	return text
}

func markdownTable(title string, headings []string, rows [][]string) string {
	line := func(cells []string) string { return "| " + strings.Join(cells, " | ") + " |" }
	lines := []string{"### " + title, "", line(headings), "|---|" + strings.Repeat("--:|", len(headings)-1)}
	for _, row := range rows {
		lines = append(lines, line(row))
	}
	return strings.Join(lines, "\n") + "\n\n"
}

func progress(format string, values ...any) { fmt.Fprintf(os.Stderr, format+"\n", values...) }
