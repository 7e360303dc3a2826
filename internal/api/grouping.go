package api

import (
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/model"
)

const (
	maxGroupLabels = 16
	defaultGroups  = 100
	maxGroups      = 1000
)

// Grouping reads the labels that series are grouped by, and how many groups to give.
// The labels are nil without the parameter by, and empty where it is "-".
func Grouping(c *fiber.Ctx) (by []string, limit int, err error) {
	if text := strings.Clone(c.Query("by")); text == model.Unset {
		by = []string{}
	} else if text != "" {
		for key := range strings.SplitSeq(text, ",") {
			by = append(by, strings.TrimSpace(key))
		}
	}
	if len(by) > maxGroupLabels {
		return nil, 0, BadRequest("by: it names more than %d labels", maxGroupLabels)
	}
	limit, err = Limit(c, defaultGroups, maxGroups)
	return by, limit, err
}
