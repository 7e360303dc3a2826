// Package redact masks credentials, card numbers and keys of the user's choice in spans, logs and metrics.
// A second pass changes nothing, so a gateway and a writer may both run it.
package redact

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Mask stands where a secret stood.
const Mask = "***"

const maxOwnKeys = 200

var (
	wordsForOn  = []string{"on", "true", "yes", "1", "enabled", "credentials"}
	wordsForOff = []string{"off", "false", "no", "0", "disabled", "none"}
)

// Redactor changes data in place, and is safe for concurrent use. A nil one is off: it changes nothing.
type Redactor struct{ keys keySet }

// New reads a value of SPOOR_REDACT: "on", or keys to mask beside the credentials. For "" and "off" it gives nil.
func New(setting string) (*Redactor, error) {
	entries := strings.FieldsFunc(setting, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",;，、", r) })
	if len(entries) == 0 || len(entries) == 1 && isAmong(wordsForOff, entries[0]) {
		return nil, nil
	}
	if len(entries) > maxOwnKeys {
		return nil, fmt.Errorf("it names %d keys, and the limit is %d", len(entries), maxOwnKeys)
	}
	r := &Redactor{keys: credentialKeys()}
	for _, entry := range entries {
		switch {
		case isAmong(wordsForOn, entry):
		case isAmong(wordsForOff, entry):
			return nil, fmt.Errorf("%q stands beside other entries: write it alone, or leave it out", entry)
		case !isKeyPattern(entry):
			return nil, fmt.Errorf("%.80q is not a key: write on, or keys such as email,customer.* without quotes", entry)
		default:
			r.keys.addOwn(entry)
		}
	}
	return r, nil
}

func isAmong(words []string, word string) bool {
	return slices.ContainsFunc(words, func(known string) bool { return strings.EqualFold(known, word) })
}

func isKeyPattern(entry string) bool {
	isForeign := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("._-*", r)
	}
	return len(entry) <= maxKeyBytes && strings.ContainsFunc(entry, unicode.IsLetter) && !strings.ContainsFunc(entry, isForeign)
}
