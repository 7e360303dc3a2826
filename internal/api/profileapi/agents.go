package profileapi

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/profile"
)

// aliveWithin is how far an instance's last sign of life may lie behind its service's latest.
const aliveWithin = 2 * time.Minute

// agent is an instance, and what it can do.
type agent struct {
	Instance string         `json:"instance"`
	Protocol string         `json:"protocol"`
	Language string         `json:"language"`
	Kinds    []profile.Kind `json:"kinds"`
	LastSeen time.Time      `json:"last_seen"`
}

type agents []agent

func (a agents) able(kind profile.Kind) (instances []string) {
	for _, agent := range a {
		if slices.Contains(agent.Kinds, kind) {
			instances = append(instances, agent.Instance)
		}
	}
	return instances
}

// agentsOf goes by heartbeats, which only SkyWalking's agents send, and without any by spans.
func (r routes) agentsOf(ctx context.Context, service string) (agents, error) {
	living, err := r.db.Logs.Instances(ctx, service)
	if err != nil {
		return nil, err
	}
	found := agents{}
	for _, instance := range living {
		language, _ := instance.Properties[model.PropertyLanguage].(string)
		found = append(found, agent{instance.Name, model.ProtocolSkyWalking, language, profile.KindsOf(language), instance.LastSeen})
	}
	if len(found) == 0 {
		sources, err := r.db.Spans.Sources(ctx)
		if err != nil {
			return nil, err
		}
		for _, source := range sources {
			kinds := []profile.Kind{}
			if source.Protocol == model.ProtocolSkyWalking {
				kinds = profile.Kinds
			}
			if source.Service == service {
				found = append(found, agent{source.Instance, source.Protocol, "", kinds, source.LastSeen.UTC()})
			}
		}
	}
	if len(found) == 0 {
		return found, nil
	}
	latest := slices.MaxFunc(found, func(a, b agent) int { return a.LastSeen.Compare(b.LastSeen) }).LastSeen
	found = slices.DeleteFunc(found, func(a agent) bool { return latest.Sub(a.LastSeen) > aliveWithin })
	return slices.CompactFunc(found, func(a, b agent) bool { return a.Instance == b.Instance }), nil
}

func (r routes) serveAgents(c *fiber.Ctx) error {
	service, err := api.PathParam(c, "name")
	if err != nil {
		return err
	}
	found, err := r.agentsOf(c.UserContext(), service)
	if err != nil {
		return err
	}
	return c.JSON(fiber.Map{"profilers": found})
}

// aim refuses a task that its agents are known to be unable to run. One with an upload that names no instance gets all that can.
func (r routes) aim(ctx context.Context, spec *profile.Spec) error {
	found, err := r.agentsOf(ctx, spec.Service)
	if err != nil {
		return err
	}
	// A task for a mistyped name would keep out the right one until it is over.
	for _, name := range spec.Instances {
		if len(found) > 0 && !slices.ContainsFunc(found, func(a agent) bool { return a.Instance == name }) {
			return api.BadRequest("instances: %s has no living instance %.100q; it has %d, such as %q", spec.Service, name, len(found), found[0].Instance)
		}
	}
	found = slices.DeleteFunc(found, func(a agent) bool { return !spec.Covers(a.Instance) })
	able := found.able(spec.Kind)
	for _, agent := range found {
		if !slices.Contains(agent.Kinds, spec.Kind) && (len(spec.Instances) > 0 || len(able) == 0) {
			return api.BadRequest("%s of %s cannot run a task of the kind %s: %s", agent.Instance, spec.Service, spec.Kind, agent.describe())
		}
	}
	if spec.Kind == profile.Trace || len(spec.Instances) > 0 {
		return nil
	}
	if len(able) == 0 {
		return api.BadRequest("instances is missing, and no instance of %q has reported", spec.Service)
	}
	spec.Instances = able[:min(len(able), profile.MaxInstances)]
	return nil
}

func (a agent) describe() string {
	switch {
	case a.Protocol != model.ProtocolSkyWalking:
		return fmt.Sprintf("it reports over %s, and only SkyWalking's agents take tasks", a.Protocol)
	case len(a.Kinds) == 0:
		return fmt.Sprintf("SkyWalking's agent for %s does no profiling", a.Language)
	}
	return fmt.Sprintf("SkyWalking's agent for %s has only %v", a.Language, a.Kinds)
}
