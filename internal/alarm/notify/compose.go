package notify

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"mime"
	"mime/quotedprintable"
	"net/mail"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm"
)

const (
	maxSubjectBytes = 200
	shownMinutes    = 15
)

// compose writes one plain-text mail about notices of one kind.
func compose(t Target, from *mail.Address, to []*mail.Address, notices []alarm.Notice, now time.Time) []byte {
	recipients := make([]string, len(to))
	for i, address := range to {
		recipients[i] = address.String()
	}
	var out bytes.Buffer
	for _, header := range [][2]string{
		{"From", from.String()},
		{"To", strings.Join(recipients, ",\r\n ")},
		{"Subject", subject(t, notices)},
		{"Date", now.Format(time.RFC1123Z)},
		{"Message-ID", "<" + messageID(notices[0]) + from.Address[strings.LastIndexByte(from.Address, '@'):] + ">"},
		{"Auto-Submitted", "auto-generated"},
		{"MIME-Version", "1.0"},
		{"Content-Type", "text/plain; charset=utf-8"},
		{"Content-Transfer-Encoding", "quoted-printable"},
	} {
		fmt.Fprintf(&out, "%s: %s\r\n", header[0], header[1])
	}
	out.WriteString("\r\n")
	parts := make([]string, len(notices))
	for i, n := range notices {
		parts[i] = fillText(t.template(n.Kind), message(n, noEscapes)) + "\n\n" + describe(n)
	}
	// Writes to a buffer cannot fail.
	body := quotedprintable.NewWriter(&out)
	_, _ = body.Write([]byte(strings.Join(parts, "\n----\n\n")))
	_ = body.Close()
	return out.Bytes()
}

// subject is safe as a header's value.
func subject(t Target, notices []alarm.Notice) string {
	text := summary(notices, noEscapes, maxSubjectBytes)
	if notices[0].Kind == alarm.Recovery {
		text = headings[alarm.Recovery] + text
	}
	// A reader would decode a name that looks like an encoded word.
	text = strings.ReplaceAll(oneLine(fillText(cmp.Or(t.Mail.Subject, "[Spoor] %s"), text)), "=?", "=\u200b?")
	return strings.ReplaceAll(mime.BEncoding.Encode("utf-8", text), "?= =?", "?=\r\n =?")
}

func describe(n alarm.Notice) string {
	var out strings.Builder
	line := func(label, value string) {
		if value != "" {
			fmt.Fprintf(&out, "%-11s%s\n", label+":", oneLine(value))
		}
	}
	line("Rule", n.Rule)
	line("Entity", n.Entity.Name())
	line("Group", alarm.SubjectSide(n.Entity).Group)
	line("Env", alarm.SubjectSide(n.Entity).Environment)
	line("Condition", n.Expression)
	line("Since", n.Started.UTC().Format(time.RFC3339))
	if n.Kind == alarm.Recovery {
		line("Until", n.Ended.UTC().Format(time.RFC3339))
	}
	if n.Ending == alarm.EndedNoData {
		line("Note", "no data has arrived for the rule's period")
	}
	for _, tag := range n.Tags {
		line("Tag", tag.Key+"="+tag.Value)
	}
	for _, values := range describeValues(n.Values) {
		line("Values", values)
	}
	for _, example := range n.Examples {
		line("Example", describeExample(example)+" "+cmp.Or(n.TraceLink(example), "trace "+example.TraceID))
	}
	if n.Incident != nil && len(n.Incident.Causes) > 0 {
		line("Trace", cmp.Or(n.CauseLink(n.Incident.Causes[0]), n.Incident.Causes[0].TraceID))
	}
	line("Link", n.Link())
	return out.String()
}

// describeValues gives a line for each series, with its latest minutes.
func describeValues(values []alarm.Series) []string {
	lines := make([]string, len(values))
	for i, series := range values {
		words := []string{series.Metric}
		for _, key := range slices.Sorted(maps.Keys(series.Labels)) {
			words = append(words, key+"="+series.Labels[key])
		}
		for _, point := range series.Points[max(0, len(series.Points)-shownMinutes):] {
			words = append(words, point.Time.UTC().Format("15:04Z")+"="+strconv.FormatFloat(point.Value, 'f', -1, 64))
		}
		lines[i] = strings.Join(words, " ")
	}
	return lines
}

func describeExample(example alarm.Example) string {
	outcome := "took"
	if example.Error {
		outcome = "failed after"
	}
	return fmt.Sprintf("%s %s %d ms", clip(example.URL, maxSubjectBytes), outcome, example.Duration.Milliseconds())
}
