package model

import (
	"strings"
	"unicode/utf8"
)

// CleanText makes a string fit for a text column or a query parameter: PostgreSQL refuses
// NUL and invalid UTF-8, so each becomes U+FFFD.
func CleanText(s string) string {
	if utf8.ValidString(s) && !strings.Contains(s, "\x00") {
		return s
	}
	return strings.ReplaceAll(strings.ToValidUTF8(s, "\uFFFD"), "\x00", "\uFFFD")
}

// SameText reports whether wanted is stored, either as it is or as lists show it after CleanText.
func SameText(wanted, stored string) bool { return wanted == stored || wanted == CleanText(stored) }

// IsNamed is SameText for a filter, in which "" selects every name.
func IsNamed(wanted, stored string) bool { return wanted == "" || SameText(wanted, stored) }
