package redact

import "regexp"

// Decoders show their input at the end of what they say, or in quotes.
var (
	shownAtEnd = regexp.MustCompile(`(?s)(, (?:error |but )?found ).*`)
	quotation  = regexp.MustCompile(`(?s)"(?:[^"\\]|\\.)*"?`)
)

// Refusal masks the reason why input was refused. A piece of broken input has lost the key that would mark it
// as a secret, so every quotation goes.
func (r *Redactor) Refusal(reason string) string {
	if r == nil {
		return reason
	}
	return r.Text(quotation.ReplaceAllString(shownAtEnd.ReplaceAllString(reason, "${1}"+Mask), Mask))
}
