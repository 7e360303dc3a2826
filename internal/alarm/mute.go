package alarm

import (
	"slices"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
)

// Mute keeps hooks from being told of some alarms for a while. An alarm must fit all its fields; an empty one fits any.
type Mute struct {
	ID string `json:"id"`
	// Service, Group and Environment fit either end of a relation.
	Service     string `json:"service"`
	Group       string `json:"group"`
	Environment string `json:"environment"`
	Rule        string `json:"rule"`
	// Tag is a key, or key=value.
	Tag     string    `json:"tag"`
	Until   time.Time `json:"until"`
	Reason  string    `json:"reason"`
	Created time.Time `json:"created"`
}

// Mutes are those in force at some time.
type Mutes []Mute

// Of gives the mute on a rule's alarm that lasts longest, or nil.
func (mutes Mutes) Of(rule string, tags []Tag, entity metrics.Entity) (found *Mute) {
	for i := range mutes {
		if m := &mutes[i]; m.covers(rule, tags, entity) && (found == nil || m.Until.After(found.Until)) {
			found = m
		}
	}
	return found
}

func (m *Mute) covers(rule string, tags []Tag, entity metrics.Entity) bool {
	key, value, hasValue := strings.Cut(m.Tag, "=")
	hasTag := m.Tag == "" || slices.ContainsFunc(tags, func(tag Tag) bool {
		return tag.Key == strings.TrimSpace(key) && (!hasValue || strings.EqualFold(tag.Value, strings.TrimSpace(value)))
	})
	return hasTag && (m.Rule == "" || m.Rule == rule) && slices.ContainsFunc(Sides(entity), func(side metrics.Side) bool {
		return (m.Service == "" || m.Service == side.Service) && model.Selects(m.Group, side.Group) && model.Selects(m.Environment, side.Environment)
	})
}
