// Package uavapi serves the switches of UAV's probes.
package uavapi

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/base/networks"
	"github.com/spoor-apm/spoor/internal/ingest/uav/control"
	"github.com/spoor-apm/spoor/internal/store/probestore"
)

// Mount adds the routes, which call the allowed networks and no others.
func Mount(router fiber.Router, probes *probestore.Store, allowed networks.List) {
	r := routes{probes, allowed, control.NewClient(allowed)}
	router.Get("/uav-probes", r.list)
	router.Post("/uav-probes", r.set)
	router.Delete("/uav-probes", r.forget)
	router.Get("/uav-probes/state", r.serveState)
}

type routes struct {
	probes  *probestore.Store
	allowed networks.List
	client  *control.Client
}

func (r routes) list(c *fiber.Ctx) error {
	probes, err := r.probes.List(c.UserContext(), "")
	if err != nil {
		return err
	}
	return c.JSON(fiber.Map{"probes": probes, "networks": r.allowed, "editable": api.CanEdit(c)})
}

// named is a probe as a request names it. Without Agent, it is reached as it was before.
type named struct {
	Address     string  `json:"address"`
	Application string  `json:"application"`
	Agent       *string `json:"agent"`
}

func namedInQuery(c *fiber.Ctx) named {
	return named{Address: c.Query("address"), Application: c.Query("application")}
}

// resolve fills in what the list knows: the application where an address has just one, and the agent.
// Of several applications any will do for reading or turning off, since a switch covers the JVM.
func (r routes) resolve(ctx context.Context, n named, anyWillDo bool) (control.Probe, error) {
	probe, err := control.Probe{Address: n.Address, Application: n.Application}.Clean()
	if err != nil {
		return probe, api.BadRequest("%v", err)
	}
	listed, err := r.probes.List(ctx, probe.Address)
	if err != nil {
		return probe, err
	}
	if probe.Application == "" && len(listed) > 1 && (!anyWillDo || n.Agent != nil) {
		return probe, api.BadRequest("application: %s has several, so name one, as in %[1]s/%s", probe.Address, listed[len(listed)-1].Application)
	}
	for _, known := range listed {
		if probe.Application == known.Application || probe.Application == "" {
			probe = known
		}
	}
	if n.Agent != nil {
		probe.Agent = *n.Agent
	}
	if probe, err = probe.Clean(); err != nil {
		return probe, api.BadRequest("%v", err)
	}
	return probe, nil
}

func (r routes) serveState(c *fiber.Ctx) error {
	// It changes nothing, but tells what answers in the listed networks.
	if !api.CanEdit(c) {
		return &api.Error{Status: http.StatusForbidden, Code: "read_only", Message: "only an admin may have a probe called", Hint: "Where other machines can reach Spoor, that needs a login, such as SPOOR_UI_PASSWORD."}
	}
	asked := namedInQuery(c)
	if c.Context().QueryArgs().Has("agent") {
		asked.Agent = new(c.Query("agent"))
	}
	probe, err := r.resolve(c.UserContext(), asked, true)
	if err != nil {
		return err
	}
	state, err := r.client.Read(c.UserContext(), probe)
	if err != nil {
		return explain(err)
	}
	return c.JSON(state)
}

func (r routes) set(c *fiber.Ctx) error {
	var asked struct {
		named
		control.Change
	}
	decoder := json.NewDecoder(bytes.NewReader(c.Body()))
	decoder.DisallowUnknownFields() // a misspelt "heavy" would stay on
	if err := decoder.Decode(&asked); err != nil {
		return api.BadRequest(`send a JSON object such as {"address": "10.0.0.5:8080", "light": true}: %v`, err)
	}
	change, err := asked.Complete()
	if err != nil {
		return api.BadRequest("%v", err)
	}
	probe, err := r.resolve(c.UserContext(), asked.named, change.Light == nil || !*change.Light)
	if err != nil {
		return err
	}
	state, err := r.client.Set(c.UserContext(), probe, change)
	if err != nil {
		return explain(err)
	}
	if err = r.probes.Save(c.UserContext(), probe); errors.Is(err, probestore.ErrFull) {
		return api.BadRequest("the switches are as asked, but %v", err)
	} else if err != nil {
		return err
	}
	return c.JSON(state)
}

func (r routes) forget(c *fiber.Ctx) error {
	probe, err := r.resolve(c.UserContext(), namedInQuery(c), false)
	if err != nil {
		return err
	}
	if found, err := r.probes.Forget(c.UserContext(), probe); err != nil {
		return err
	} else if !found {
		return api.NotFound("the list has no such probe at %s", probe.Address)
	}
	return r.list(c)
}

func explain(err error) error {
	if errors.Is(err, control.ErrNotListed) {
		return &api.Error{
			Status: http.StatusForbidden, Code: "network_not_listed", Message: err.Error(),
			Hint: "Add its network to SPOOR_UAV_NETWORKS (uav_networks in the query extension).",
		}
	}
	return &api.Error{Status: http.StatusBadGateway, Code: "probe_failed", Message: err.Error()}
}
