package control

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"
)

// tooSoon is in the answer of an agent with checksec, which takes each intent once a second.
const tooSoon = "1秒内只能进行一次"

type agentAnswer struct {
	Result  string `json:"rs"`
	Message string `json:"msg"`
}

// callAgent is only ever given the two intents below. Others kill processes.
func (c *Client) callAgent(ctx context.Context, probe Probe, intent string, request map[string]string) (answer agentAnswer, err error) {
	body, _ := json.Marshal(map[string]any{"intent": intent, "request": request}) // strings always encode
	for attempt := 1; ; attempt++ {
		text, err := c.call(ctx, &url.URL{Scheme: "http", Host: probe.Agent, Path: "/node/ctrl"}, body)
		if err != nil {
			return answer, err
		}
		if json.Unmarshal(text, &answer) != nil {
			return answer, errors.New("its answer is not that of a monitor agent")
		}
		if !strings.Contains(answer.Result, tooSoon) {
			return answer, nil
		} else if attempt == 3 {
			return answer, errors.New("it takes one request a second, and others keep asking")
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Second):
		}
	}
}

func agentError(probe Probe, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the monitor agent at %s: %w", probe.Agent, err)
}

// jobs are the files that an agent tails.
type jobs []struct{ Target, Topic, File string }

func (c *Client) readJobs(ctx context.Context, probe Probe) (found jobs, err error) {
	answer, err := c.callAgent(ctx, probe, "collectdata", map[string]string{"cmd": "status"})
	if err == nil && json.Unmarshal([]byte(answer.Result), &found) != nil {
		err = errors.New("it does not list its jobs: is feature.collectclient.enable true?")
	}
	return found, agentError(probe, err)
}

// targetOf is empty if no job ships the switch's file.
func (j jobs) targetOf(probe Probe, s supporter) string {
	for _, job := range j {
		if job.Topic == s.topic && strings.HasSuffix(job.File, "/"+probe.file(s)+".0.log") {
			return job.Target
		}
	}
	return ""
}

// startAndShip has the agent turn a switch on and tail its file. Under another target than before, the file would get a second job.
func (c *Client) startAndShip(ctx context.Context, probe Probe, s supporter, known jobs) error {
	server, err := c.pin(ctx, probe.server())
	if err != nil {
		return err
	}
	answer, err := c.callAgent(ctx, probe, "ctrlmof", map[string]string{
		"server": server, "action": "startSupporter", "actparam": s.list(), "collectact": "collectdata.add",
		"root": s.folderProperty, "file": probe.file(s), "appuuid": cmp.Or(known.targetOf(probe, s), probe.target()), "mq": s.topic,
	})
	switch {
	case err != nil:
	case answer.Result == "OK":
		return checkStarted([]byte(answer.Message), s)
	case answer.Result == "ERR":
		err = fmt.Errorf("it failed: %.300q", answer.Message)
	default:
		err = fmt.Errorf("it added no job, as when %s has a backslash in it; see its log", s.folderProperty)
	}
	return agentError(probe, err)
}
