package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/spoor-apm/spoor/internal/model"
)

// patience ends a row's questions early where they are slow.
const patience = 3 * time.Second

type foundLine struct {
	Time time.Time
	Body string
}

// put asks every question, and records each row's median unless an answer was wrong.
func (e *logExam) put(t *target, column column) (errs error) {
	// The answers come from the recording, whose rarest words lie in the tokens that are masked.
	if t.name == redactingName {
		return nil
	}
	ask := t.askSpoor
	if t.logsQL != "" {
		ask = t.askLogsQL
	}
	peak := watchMemory(t.pid())
	for _, row := range []string{rareWordRow, absentWordRow, substringRow, latestLinesRow, traceLinesRow} {
		// The first release has no search by word.
		if t.name == earlierName && (row == rareWordRow || row == absentWordRow) {
			continue
		}
		var times timings
		began := time.Now()
		for _, question := range e.questions[row] {
			var took time.Duration
			found, err := ask(question, e.from, e.to, func(address string) ([]byte, error) {
				defer func(sent time.Time) { took += time.Since(sent) }(time.Now())
				return request(http.MethodGet, address, "", nil)
			})
			if err == nil {
				err = e.check(question, found)
			}
			if err != nil {
				errs, times = errors.Join(errs, fmt.Errorf("%s: %q: %w", row, question.word+question.substring+question.service+question.traceID, err)), nil
				column.note(row, "wrong")
				break
			}
			if times = append(times, float64(took)/float64(time.Millisecond)); time.Since(began) > patience {
				break
			}
		}
		if slices.Sort(times); len(times) > 0 {
			column.add(row, 1, times.median())
		}
	}
	column.add(answeringMemoryRow, 0, peak().all)
	return errs
}

// askSpoor follows the cursor, since a page that has scanned enough ends early.
func (t *target) askSpoor(question logQuestion, from, to time.Time, get func(string) ([]byte, error)) (found []foundLine, err error) {
	query := url.Values{}
	for key, value := range map[string]string{"search": question.word, "q": question.substring, "service": question.service, "trace_id": question.traceID} {
		if value != "" {
			query.Set(key, value)
		}
	}
	for {
		query.Set("limit", strconv.Itoa(question.limit-len(found)))
		body, err := get(t.url(":8088/api/v1/logs?" + query.Encode() + "&" + timeRange(to, to.Sub(from))))
		if err != nil {
			return nil, err
		}
		var page struct {
			Logs []foundLine
			Next string
		}
		if err := json.Unmarshal(body, &page); err != nil {
			return nil, err
		}
		if found = append(found, page.Logs...); page.Next == "" || len(found) >= question.limit {
			return found, nil
		}
		query.Set("cursor", page.Next)
	}
}

// askLogsQL uses the quickest filter for each question: a word or an expression that minds case, the stream, an exact value.
func (t *target) askLogsQL(question logQuestion, from, to time.Time, get func(string) ([]byte, error)) (found []foundLine, err error) {
	filter := strconv.Quote(question.word)
	switch {
	case question.substring != "":
		filter = "~" + strconv.Quote(regexp.QuoteMeta(question.substring))
	case question.service != "":
		filter = fmt.Sprintf("{%q=%q}", model.AttrService, question.service)
	case question.traceID != "":
		filter = "trace_id:=" + strconv.Quote(question.traceID)
	}
	query := url.Values{"query": {filter}, "limit": {strconv.Itoa(question.limit)}, "start": {from.Format(time.RFC3339)}, "end": {to.Format(time.RFC3339)}}
	body, err := get(t.url(t.logsQL + "?" + query.Encode()))
	for text := range bytes.Lines(body) {
		var line struct {
			Time time.Time `json:"_time"`
			Body string    `json:"_msg"`
		}
		err = errors.Join(err, json.Unmarshal(text, &line))
		found = append(found, foundLine(line))
	}
	return found, err
}
