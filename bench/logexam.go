package main

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
	"unicode"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/testutil/samples"
)

const (
	pageLines = 100
	// A trace's lines come oldest first from Spoor and newest first from VictoriaLogs, so they must fit on a page.
	mostTraceLines = 1000
	substrings     = 9
)

// logQuestion sets one of word, substring, service and traceID.
type logQuestion struct {
	word, substring, service, traceID string
	limit                             int
	// matches are the places of the recorded lines that answer it, in each of rounds.
	matches []int
	rounds  []round
}

// logExam has questions whose answers are worked out from the recording, by the row of the report.
type logExam struct {
	lines     []model.Log
	rounds    []round
	from, to  time.Time
	questions map[string][]logQuestion
}

func newLogExam(seed uint64, lines []model.Log, rounds []round) *logExam {
	e := &logExam{
		lines: lines, rounds: rounds, questions: map[string][]logQuestion{},
		from: samples.TimeOf(lines[0]).AsTime().Add(rounds[0].shift - time.Minute),
		to:   samples.TimeOf(lines[len(lines)-1]).AsTime().Add(rounds[len(rounds)-1].shift + time.Minute),
	}
	random := rand.New(rand.NewPCG(seed, 4))
	e.addWords(random)
	e.addSubstrings()
	e.addServices()
	e.addTraces(random)
	return e
}

func (e *logExam) add(row string, question logQuestion) {
	question.limit = cmp.Or(question.limit, pageLines)
	if question.rounds == nil {
		question.rounds = e.rounds
	}
	e.questions[row] = append(e.questions[row], question)
}

// addWords picks the rarest words on which the backends agree: VictoriaLogs minds case, and does not end a word at an underscore.
// They are shorter than an id, which changes with each round.
func (e *logExam) addWords(random *rand.Rand) {
	fits := func(length int) bool { return length >= 6 && length < 12 }
	exact, folded := map[string][]int{}, map[string][]int{}
	note := func(index map[string][]int, word string, line int) {
		if places := index[word]; len(places) == 0 || places[len(places)-1] != line {
			index[word] = append(places, line)
		}
	}
	var buffer []byte
	for i, line := range e.lines {
		for token := range strings.FieldsFuncSeq(line.Record.Body().Str(), func(c rune) bool { return c != '_' && !unicode.IsLetter(c) && !unicode.IsDigit(c) }) {
			if fits(len(token)) {
				note(exact, token, i)
			}
		}
		rest := line.Record.Body().AsString()
		for buffer, rest = words.Next(rest, buffer); len(buffer) > 0; buffer, rest = words.Next(rest, buffer) {
			if fits(len(buffer)) {
				note(folded, string(buffer), i)
			}
		}
	}
	rare := slices.DeleteFunc(slices.Sorted(maps.Keys(exact)), func(word string) bool {
		return len(exact[word]) != len(folded[strings.ToLower(word)]) || !strings.ContainsFunc(word, unicode.IsLetter)
	})
	random.Shuffle(len(rare), func(i, j int) { rare[i], rare[j] = rare[j], rare[i] })
	slices.SortStableFunc(rare, func(a, b string) int { return len(exact[a]) - len(exact[b]) })
	for _, word := range rare[:min(len(rare), searches)] {
		e.add(rareWordRow, logQuestion{word: word, matches: exact[word]})
	}
	for len(e.questions[absentWordRow]) < searches {
		if word := fmt.Sprintf("zq%07dx", random.IntN(10_000_000)); folded[word] == nil {
			e.add(absentWordRow, logQuestion{word: word})
		}
	}
}

// addSubstrings takes a rare word without its first letter and with what follows it, which no index of words has.
// Spoor looks in attributes too, and in any case, so it leaves out those for which that matters.
func (e *logExam) addSubstrings() {
	texts := make([]string, len(e.lines))
	for i, line := range e.lines {
		texts[i] = line.Record.Body().AsString()
		for _, value := range line.Record.Attributes().All() {
			texts[i] += "\n" + value.AsString()
		}
		texts[i] = strings.ToLower(texts[i])
	}
	for _, rare := range e.questions[rareWordRow] {
		line := e.lines[rare.matches[0]]
		_, after, _ := strings.Cut(line.Record.Body().Str(), rare.word)
		question := logQuestion{substring: strings.TrimSpace(rare.word[1:] + after[:min(len(after), 3)])}
		lower := strings.ToLower(question.substring)
		agreed := !strings.ContainsFunc(lower, func(c rune) bool { return c < ' ' || c > '~' })
		for i, text := range texts {
			if agreed && strings.Contains(text, lower) {
				question.matches = append(question.matches, i)
				agreed = strings.Contains(e.rounds[0].text(e.lines[i].Record.Body().Str(), e.lines[i]), question.substring)
			}
		}
		if agreed {
			e.add(substringRow, question)
		}
		if len(e.questions[substringRow]) == substrings {
			return
		}
	}
}

// addServices asks for each service in turn.
func (e *logExam) addServices() {
	byService := map[string][]int{}
	for i, line := range e.lines {
		service := model.Service(line.Resource.Attributes())
		if name, named := line.Resource.Attributes().Get(model.AttrService); named && name.Str() == service {
			byService[service] = append(byService[service], i)
		}
	}
	services := slices.Sorted(maps.Keys(byService))
	for i := 0; i < searches && len(services) > 0; i++ {
		service := services[i%len(services)]
		e.add(latestLinesRow, logQuestion{service: service, matches: byService[service]})
	}
}

func (e *logExam) addTraces(random *rand.Rand) {
	var ids []pcommon.TraceID
	byTrace := map[pcommon.TraceID][]int{}
	for i, line := range e.lines {
		if id := line.Record.TraceID(); !id.IsEmpty() {
			if byTrace[id] == nil {
				ids = append(ids, id)
			}
			byTrace[id] = append(byTrace[id], i)
		}
	}
	for _, place := range random.Perm(len(ids)) {
		if matches := byTrace[ids[place]]; len(e.questions[traceLinesRow]) < searches && len(matches) <= mostTraceLines {
			one := e.rounds[random.IntN(len(e.rounds)):][:1]
			e.add(traceLinesRow, logQuestion{traceID: one[0].traceID(ids[place]).String(), limit: mostTraceLines, matches: matches, rounds: one})
		}
	}
}

// check wants the latest lines that match, by their times, and each with the very body that was sent, where that is text.
func (e *logExam) check(question logQuestion, found []foundLine) error {
	type sentLine struct {
		micros int64
		line   model.Log
		round  round
	}
	// No round gives more than a page, but any of the lines that share the time at which it ends will do.
	micros := func(match int) int64 { return samples.TimeOf(e.lines[question.matches[match]]).AsTime().UnixMicro() }
	first := max(len(question.matches)-question.limit, 0)
	for first > 0 && micros(first-1) == micros(first) {
		first--
	}
	var wanted []sentLine
	for _, round := range question.rounds {
		for _, place := range question.matches[first:] {
			wanted = append(wanted, sentLine{samples.TimeOf(e.lines[place]).AsTime().Add(round.shift).UnixMicro(), e.lines[place], round})
		}
	}
	slices.SortStableFunc(wanted, func(a, b sentLine) int { return cmp.Compare(b.micros, a.micros) })
	slices.SortFunc(found, func(a, b foundLine) int { return b.Time.Compare(a.Time) })
	if len(found) != min(len(wanted), question.limit) {
		return fmt.Errorf("want %d lines, got %d", min(len(wanted), question.limit), len(found))
	}
	for i, got := range found {
		if got.Time.UnixMicro() != wanted[i].micros {
			return fmt.Errorf("line %d is of %s, and should be of %s", i, got.Time, time.UnixMicro(wanted[i].micros).UTC())
		}
		if !slices.ContainsFunc(wanted, func(sent sentLine) bool {
			body := sent.line.Record.Body().Str()
			return sent.micros == wanted[i].micros && (strings.TrimSpace(body) == "" || sent.round.text(body, sent.line) == got.Body)
		}) {
			return fmt.Errorf("no line of %s was sent as %.200q", got.Time, got.Body)
		}
	}
	return nil
}
