package notify

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/spoor-apm/spoor/internal/alarm"
)

// maxNameBytes keeps an endless URL from crowding the rule's own words out of a chat message.
const maxNameBytes, maxQualifierBytes = 600, 100

// clip cuts text to at most limit bytes of valid UTF-8.
func clip(text string, limit int) string {
	const ellipsis = "…"
	if text = strings.ToValidUTF8(text, "\uFFFD"); len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit-len(ellipsis)], "") + ellipsis
}

func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}

// message words a notice for people. The entity's name, which anybody who sends a request can choose, passes through escape.
func message(n alarm.Notice, escape escaper) string {
	text := alarmText(n, escape)
	if n.Incident != nil {
		text = incidentMessage(n, escape)
	}
	// In front, where no limit on the length cuts it off.
	if qualifier := alarm.Qualifier(n.Entity); qualifier != "" {
		text = "[" + escape(clip(oneLine(qualifier), maxQualifierBytes)) + "] " + text
	}
	return text
}

func alarmText(n alarm.Notice, escape escaper) string {
	return n.TextAbout(escape(clip(oneLine(n.Entity.Name()), maxNameBytes)))
}

// summary is one line about a batch: its first message, cut to limit bytes, and how many more there are.
func summary(notices []alarm.Notice, escape escaper, limit int) string {
	text := clip(oneLine(message(notices[0], escape)), limit)
	if len(notices) > 1 {
		text += fmt.Sprintf(" (and %d more)", len(notices)-1)
	}
	return text
}

// linkedMessage is message followed by the alarm's link, in at most limit bytes.
func linkedMessage(n alarm.Notice, escape escaper, limit int) string {
	link := n.Link()
	if link == "" || len(link) > limit/2 {
		return clip(message(n, escape), limit)
	}
	// The blank keeps a full stop after the template's %s out of the link.
	return clip(message(n, escape), limit-len(link)-2) + "\n" + link + " "
}

var headings = map[alarm.Kind]string{alarm.Firing: "Alarm: ", alarm.Recovery: "Recovered: "}

// defaultTemplates wrap the text of a hook that has no template. Other types send plain text.
var defaultTemplates = map[Type]string{
	Slack:    `{"type":"section","text":{"type":"mrkdwn","text":"%s"}}`,
	WeChat:   `{"msgtype":"text","text":{"content":"%s"}}`,
	DingTalk: `{"msgtype":"text","text":{"content":"%s"}}`,
	Feishu:   `{"msg_type":"text","content":{"text":"%s"}}`,
}

func (t Target) template(kind alarm.Kind) string {
	template, text := t.Template, headings[kind]+"%s"
	if kind == alarm.Recovery {
		template = t.RecoveryTemplate
	}
	if template != "" {
		return template
	}
	if wrapper, ok := defaultTemplates[t.Type]; ok {
		return fillText(wrapper, text)
	}
	return text
}

// fillText fills a Java format string. A % that Java would refuse stays as it is.
func fillText(template, text string) string {
	return strings.NewReplacer("%s", text, "%%", "%", "%n", "\n").Replace(template)
}

// fillJSON is fillText for a template of a JSON object. The result is valid whatever the text is.
func fillJSON(template, text string) ([]byte, error) {
	const hole = '\uFDD0' // Unicode promises that this is no character
	quoted, err := json.Marshal(text)
	if err != nil {
		return nil, err
	}
	var filled []byte
	var inString, escaped bool
	for _, r := range fillText(template, string(hole)) {
		switch {
		case r == hole && escaped:
			return nil, errors.New("a backslash stands before %s")
		case r == hole && inString:
			filled = append(filled, quoted[1:len(quoted)-1]...)
		case r == hole:
			filled = append(filled, quoted...)
		case r < ' ' && inString:
			// YAML's double quotes turn a typed \n into a real line break, which JSON forbids.
			filled = fmt.Appendf(filled, `\u%04x`, r)
		default:
			filled = append(filled, string(r)...)
		}
		inString = inString != (r == '"' && !escaped)
		escaped = r == '\\' && !escaped
	}
	if err := json.Unmarshal(filled, new(map[string]json.RawMessage)); err != nil {
		return nil, fmt.Errorf("it is not a JSON object: %w", err)
	}
	return filled, nil
}

// CheckTemplate tells why a hook of this type could not send with the template.
func CheckTemplate(hook Type, template string) (err error) {
	if _, isJSON := defaultTemplates[hook]; isJSON && template != "" {
		_, err = fillJSON(template, "")
	}
	return err
}

func (t Target) jsonBody(n alarm.Notice, limit int) (json.RawMessage, error) {
	body, err := fillJSON(t.template(n.Kind), linkedMessage(n, t.escaper(n), limit))
	if err != nil {
		return nil, finalFailure("the template cannot be used: %v", err)
	}
	return body, nil
}
