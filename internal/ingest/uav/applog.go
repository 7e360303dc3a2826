package uav

import (
	"bytes"
	"cmp"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
)

// TracePrefix begins each record that an application logs during a traced request. The trace id and a blank follow.
const TracePrefix = "uav_"

const (
	// maxRecordBytes splits a record with endless continuation lines.
	maxRecordBytes = 256 << 10
	// levelWords is how far into a record its level is looked for.
	levelWords = 12
)

// logHead is what the first line of a record tells.
type logHead struct {
	traceID, level string
	stamp          stamp
	known          bool
}

// logState is what a source's earlier lines mean for its next.
type logState struct {
	head logHead
	// open is the record that head began, until its batch is finished.
	open *logEntry
	// zone is the last that a traced record revealed.
	zone *time.Location
}

// logEntry is a record that may still grow.
type logEntry struct {
	logHead
	source   *Source
	body     []byte
	repaired bool
}

func (b *Batch) addLogLine(source *Source, line string, repaired bool) {
	state, head := &source.log, logHead{known: true}
	if rest, traced := strings.CutPrefix(line, TracePrefix); traced {
		head.traceID, line, _ = strings.Cut(rest, " ")
	}
	head.stamp = findStamp(line)
	if !continues(state.head, head, line) {
		head.level = findLevel(line)
		state.head, state.open = head, nil
		if zone := head.stamp.zoneBeside(traceStart(head.traceID)); zone != nil {
			state.zone = zone
		}
	}
	if entry := state.open; entry != nil && len(entry.body) < maxRecordBytes {
		entry.body, entry.repaired = append(append(entry.body, '\n'), line...), entry.repaired || repaired
	} else if strings.TrimSpace(line) != "" {
		// Where the record began in an earlier batch, its rest is a record of the same trace and time.
		state.open = &logEntry{state.head, source, []byte(line), repaired}
		b.entries = append(b.entries, state.open)
	}
}

// continues reports whether a line belongs to the record before it.
func continues(previous, line logHead, text string) bool {
	switch {
	case !previous.known || line.traceID != "" && line.traceID != previous.traceID:
		return false
	case text == "" || text[0] == ' ' && !line.stamp.found || text[0] == '\t':
		return true
	case previous.stamp.found:
		return !line.stamp.found
	default: // a layout without times
		class, _, _ := strings.Cut(text, ":")
		thrown := !strings.Contains(class, " ") && (strings.HasSuffix(class, "Exception") || strings.HasSuffix(class, "Error"))
		return line.traceID == "" && (thrown || class == "Caused by")
	}
}

// findLevel takes the first of the opening words that is a level in capitals.
func findLevel(line string) string {
	seen := 0
	for word := range strings.FieldsFuncSeq(line, func(r rune) bool { return strings.ContainsRune(" \t[]|()<>", r) }) {
		word = strings.Trim(word, ":-")
		if word == strings.ToUpper(word) && model.Severity(word) != plog.SeverityNumberUnspecified {
			return word
		}
		if seen++; seen == levelWords {
			break
		}
	}
	return ""
}

// Finish closes the application log records that were still open.
func (b *Batch) Finish() {
	for _, entry := range b.entries {
		entry.source.log.open = nil
		record := b.newRecord(entry.source, entry.traceID)
		if record.SetTimestamp(b.timeOf(entry)); record.Timestamp() == 0 {
			record.SetObservedTimestamp(0) // or a second attempt at the batch would differ from the first
		}
		record.SetSeverityText(entry.level)
		record.SetSeverityNumber(model.Severity(entry.level))
		record.Body().SetStr(string(bytes.TrimRight(entry.body, "\n")))
		putText(record.Attributes(), model.AttrLogFileName, baseName(entry.source.File))
		if entry.repaired {
			record.Attributes().PutStr(model.AttrRepairs, repairedText)
		}
	}
	b.entries = nil
}

// timeOf gives a record's own time or else its trace's start, or when the agent read it. It is 0 without any of them.
func (b *Batch) timeOf(entry *logEntry) pcommon.Timestamp {
	start, readAt := traceStart(entry.traceID), entry.source.readAt
	if !entry.stamp.found {
		return cmp.Or(start, readAt)
	}
	near := cmp.Or(start, readAt, b.now)
	for _, zone := range []*time.Location{entry.stamp.zone, b.settings.Zone, entry.stamp.zoneBeside(start), entry.source.log.zone, entry.stamp.zoneBeside(readAt)} {
		if zone != nil {
			return entry.stamp.in(zone, near.AsTime())
		}
	}
	return entry.stamp.in(time.Local, near.AsTime())
}
