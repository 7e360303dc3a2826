package notify

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spoor-apm/spoor/internal/alarm"
)

// escaper keeps a name from mentioning people or posing as markup. U+200B and U+00AD have no width.
type escaper func(name string) string

func noEscapes(name string) string { return name }

var (
	escapeWeLink = strings.NewReplacer("&", "&amp;amp;", "<", "&amp;lt;", ">", "&amp;gt;").Replace // markup inside markup
	escapeChat   = strings.NewReplacer("<", "<\u200b", "@", "@\u200b", "](", "]\u200b(").Replace
	escapeSlack  = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "@", "@\u200b", "#", "#\u200b").Replace

	// marks are what may begin or end formatting: anywhere, as an emoji's name, or at the start of a line.
	slackMarks    = regexp.MustCompile("[*_~`]|:[a-zA-Z0-9+-]+:")
	markdownMarks = regexp.MustCompile("[*_~`\\\\[\\]|]|^[#>+-]")
	discordMarks  = regexp.MustCompile(markdownMarks.String() + "|:[a-zA-Z0-9+-]+:")

	markdownMessage = regexp.MustCompile(`"msg_?type"\s*:\s*"(?:markdown\w*|actionCard|interactive)"`)
	backticks       = regexp.MustCompile("`+")
)

// escaper chooses by the service, and by what the template makes of the text.
func (t Target) escaper(n alarm.Notice) escaper {
	template, escape := t.template(n.Kind), escapeChat
	if t.Type == Slack {
		escape = escapeSlack
	}
	if n.Incident != nil {
		n.Wording = "{name}" // its names and causes stand outside the rule's wording
	}
	beforeName, _, _ := strings.Cut(fillText(template, n.Wording), "{name}")
	switch {
	case t.Type != Slack && t.Type != Discord && !markdownMessage.MatchString(template):
		return escape
	case len(backticks.FindAllString(beforeName, -1))%2 == 1:
		// Code shows every character as it is, and only a backtick can end it.
		return func(name string) string { return escape(strings.ReplaceAll(name, "`", fullWidth("`"))) }
	case t.Type == Slack:
		return slackText
	case t.Type == Discord:
		return func(name string) string { return escape(replaceMarks(name, discordMarks, backslashed)) }
	case t.Type == DingTalk:
		return func(name string) string { return escape(replaceMarks(name, markdownMarks, backslashed)) }
	default:
		return func(name string) string { return escape(replaceMarks(name, markdownMarks, fullWidth)) }
	}
}

// slackText takes each mark off the edge of its word, where alone it counts. Slack has no escape for them.
func slackText(name string) string {
	return escapeSlack(replaceMarks(name, slackMarks, func(mark string) string { return "\u00ad" + mark[:1] + "\u00ad" + mark[1:] }))
}

func backslashed(mark string) string { return `\` + mark }

// fullWidth gives the twin of an ASCII character, for WeChat and Feishu, where a backslash would show.
func fullWidth(mark string) string { return string(rune(mark[0]) - '!' + '！') }

// replaceMarks leaves an underscore inside a word alone: no service reads order_service as markup.
func replaceMarks(name string, marks *regexp.Regexp, replace func(mark string) string) string {
	inWord := func(r rune, _ int) bool { return r < utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsDigit(r)) }
	var out strings.Builder
	done := 0
	for _, at := range marks.FindAllStringIndex(name, -1) {
		mark := name[at[0]:at[1]]
		if mark != "_" || !inWord(utf8.DecodeLastRuneInString(name[:at[0]])) || !inWord(utf8.DecodeRuneInString(name[at[1]:])) {
			out.WriteString(name[done:at[0]] + replace(mark))
			done = at[1]
		}
	}
	return out.String() + name[done:]
}
