package model

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestFoldText(t *testing.T) {
	for text, want := range map[string]string{
		"order 1042 not found.": "order <*> not found.",
		"no cart 550e8400-e29b-41d4-a716-446655440000 for bob@example.com": "no cart <*> for <*>",
		"dial tcp 192.0.2.7:5432: i/o timeout":                             "dial tcp <*>:<*>: i/o timeout",
		`user 'ann' can't read "a b"`:                                      "user <*> can't read <*>",
		`a lone " stays`:                                                   `a lone " stays`,
		"订单1042不存在":                                                        "订单<*>不存在",
	} {
		assert.Equal(t, want, FoldText(text))
	}
}
