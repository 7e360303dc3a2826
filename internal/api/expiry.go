package api

import (
	"time"

	"github.com/spoor-apm/spoor/internal/base/units"
)

// ExpiryForms tells a user what Expiry reads.
const ExpiryForms = "a time such as 2026-01-31T09:30:00Z, or a length such as 30m, 2h or 7d"

// Expiry reads the field that says when something ends.
func Expiry(field, text string, now time.Time) (time.Time, error) {
	until, err := time.Parse(time.RFC3339Nano, text)
	if length := units.Period(0); err != nil && length.UnmarshalText([]byte(text)) == nil {
		until, err = now.Add(time.Duration(length)), nil
	}
	switch until = until.UTC().Truncate(time.Microsecond); {
	case err != nil || until.Year() > 9999:
		return until, BadRequest("%s: %.100q is not %s", field, text, ExpiryForms)
	case !until.After(now):
		return until, BadRequest("%s: %s has passed; it is %s", field, until.Format(time.RFC3339), now.UTC().Format(time.RFC3339))
	}
	return until, nil
}
