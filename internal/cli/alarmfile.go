package cli

import (
	"context"
	"fmt"

	"github.com/spoor-apm/spoor/internal/alarm/runner"
	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

// checkAlarmFiles refuses what would stop a first start. It is no part of validate, since a reload has the last good rules to go on with.
func (c *configuration) checkAlarmFiles(ctx context.Context) error {
	for _, id := range c.tree.inUse("processors") {
		section := c.tree.at("processors", id)
		if typeOf(id) != "alarm" || section.at("rules")["enabled"] == false {
			continue
		}
		derived, _, err := oal.LoadFile(section.text("oal"))
		if err != nil {
			return fmt.Errorf("oal: %w", err)
		}
		settings := runner.Settings{Location: section.at("rules").text("settings"), Catalog: derived}
		if section.text("store") != "" {
			settings.Catalog = signals.Catalog{Derived: derived}
		}
		if err = runner.CheckFile(ctx, settings); err != nil {
			return fmt.Errorf("alarm settings: %w", err)
		}
	}
	return nil
}
