package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/ingest/uav"
)

// supporter is the class behind a switch, and where its lines go.
type supporter struct{ name, class, fileTag, folderProperty, topic string }

const classes = "com.creditease.uav.apm.supporters."

var (
	light  = supporter{"light tracing", classes + "InvokeChainSupporter", "ivc", "com.creditease.uav.invokechain.logroot", uav.TopicLight}
	heavy  = supporter{"heavy tracing", classes + "SlowOperSupporter", "ivcdat", "com.creditease.uav.ivcdat.logroot", uav.TopicHeavy}
	logIDs = supporter{name: "trace ids in logs", class: classes + "LogTraceSupporter"}
)

// list is the only way in which a class is named to a probe, which would load any.
func (s supporter) list() string { return `["` + s.class + `"]` }

// Position is that of a switch.
type Position string

// The positions.
const (
	On  Position = "on"
	Off Position = "off"
	// Preset is on from each start of the JVM, by uav.properties. The probe does not tell whether it was turned off since.
	Preset Position = "preset"
)

// Switch is one of a probe's three.
type Switch struct {
	Position Position `json:"position"`
	// Shipped tells whether the monitor agent has a job for the switch's file. It is nil where no agent has said.
	Shipped *bool `json:"shipped"`
}

// State is all that is kept of a probe's and an agent's answers.
type State struct {
	Probe
	Light  Switch `json:"light"`
	Heavy  Switch `json:"heavy"`
	LogIDs Switch `json:"log_ids"`
	// AgentProblem says why the agent's jobs are not known.
	AgentProblem string `json:"agent_problem"`
}

// Change has the switches to turn on or off. One that is nil stays as it is.
type Change struct {
	Light  *bool `json:"light,omitempty"`
	Heavy  *bool `json:"heavy,omitempty"`
	LogIDs *bool `json:"log_ids,omitempty"`
}

// Complete adds light tracing to a change that turns on what does nothing without it.
func (c Change) Complete() (Change, error) {
	if isOn(c.Heavy) || isOn(c.LogIDs) {
		if c.Light != nil && !*c.Light {
			return c, errors.New("heavy tracing and trace ids in logs do nothing while light tracing is off")
		}
		c.Light = new(true)
	}
	return c, nil
}

func isOn(asked *bool) bool { return asked != nil && *asked }

// row is one switch of a state, with what is asked of it.
type row struct {
	supporter
	*Switch
	asked *bool
}

func (s *State) rows(change Change) []row {
	return []row{{light, &s.Light, change.Light}, {heavy, &s.Heavy, change.Heavy}, {logIDs, &s.LogIDs, change.LogIDs}}
}

// Read asks a clean probe, and its agent if it has one.
func (c *Client) Read(ctx context.Context, probe Probe) (State, error) {
	return c.Set(ctx, probe, Change{})
}

// Set turns the switches, light first, and stops at the first that fails. Nothing is posted before the address has answered as a probe.
func (c *Client) Set(ctx context.Context, probe Probe, change Change) (State, error) {
	state, err := c.readSwitches(ctx, probe)
	if err != nil {
		return state, fmt.Errorf("the probe at %s: %w", probe.Address, err)
	}
	var jobs jobs
	var agentErr error
	if probe.Agent != "" {
		if jobs, agentErr = c.readJobs(ctx, probe); agentErr != nil {
			state.AgentProblem = agentErr.Error()
		}
	}
	var done string
	for _, r := range state.rows(change) {
		ships := probe.Agent != "" && r.topic != ""
		if ships && agentErr == nil {
			r.Shipped = new(jobs.targetOf(probe, r.supporter) != "")
		}
		switch {
		case r.asked == nil:
		case !*r.asked:
			r.Position, err = Off, c.stop(ctx, probe, r.supporter)
		case !ships:
			r.Position, err = On, c.start(ctx, probe, r.supporter)
		case agentErr != nil:
			err = agentErr
		default:
			r.Position, r.Shipped, err = On, new(true), c.startAndShip(ctx, probe, r.supporter, jobs)
		}
		if err != nil {
			return State{}, fmt.Errorf("switching %s at %s%s: %w", r.name, probe.Address, done, err)
		}
		if r.asked != nil {
			done += fmt.Sprintf(", with %s now %s", r.name, r.Position)
		}
	}
	return state, nil
}

func (c *Client) callProbe(ctx context.Context, probe Probe, action string, body []byte) ([]byte, error) {
	to := probe.server()
	to.Path, to.RawQuery = "/com.creditease.uav/server", "action="+action
	return c.call(ctx, to, body)
}

var errNoProbe = errors.New("its answer is not that of a UAV probe")

// readSwitches gets all of the JVM's system properties, passwords among them, and decodes two.
func (c *Client) readSwitches(ctx context.Context, probe Probe) (State, error) {
	state := State{Probe: probe}
	answer, err := c.callProbe(ctx, probe, "getSystemPro", nil)
	if err != nil {
		return state, err
	}
	var properties struct {
		Saved   string `json:"JAppMOFMetaData"`
		AtStart string `json:"com.creditease.uav.supporters"`
	}
	var saved struct{ Supporters map[string]any }
	if json.Unmarshal(answer, &properties) != nil || properties.Saved+properties.AtStart == "" ||
		properties.Saved != "" && json.Unmarshal([]byte(properties.Saved), &saved) != nil {
		return state, errNoProbe
	}
	for _, r := range state.rows(Change{}) {
		if _, on := saved.Supporters[r.class]; on {
			r.Position = On
		} else if r.Position = Off; slices.Contains(strings.Split(properties.AtStart, ","), r.class) {
			r.Position = Preset
		}
	}
	return state, nil
}

func (c *Client) start(ctx context.Context, probe Probe, s supporter) error {
	answer, err := c.callProbe(ctx, probe, "startSupporter", []byte(s.list()))
	if err != nil {
		return err
	}
	return checkStarted(answer, s)
}

func checkStarted(answer []byte, s supporter) error {
	var verdicts map[string]string
	_ = json.Unmarshal(answer, &verdicts) // what is not JSON has no verdict
	switch verdict := verdicts[s.class]; {
	case verdict == "OK" || verdict == "Exist":
		return nil
	case strings.HasPrefix(verdict, "Fail:"):
		return fmt.Errorf("the probe failed: %.300q", strings.TrimPrefix(verdict, "Fail:"))
	}
	return errNoProbe
}

// stop needs no agent, so it works while that is down. The agent keeps its job, and so ships the last lines.
func (c *Client) stop(ctx context.Context, probe Probe, s supporter) error {
	answer, err := c.callProbe(ctx, probe, "stopSupporter", []byte(s.list()))
	if err == nil && strings.TrimSpace(string(answer)) != "OK" {
		return errNoProbe
	}
	return err
}
