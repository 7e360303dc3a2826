package demo

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	profile "skywalking.apache.org/repo/goapi/collect/language/profile/v3"

	"github.com/spoor-apm/spoor/internal/model"
)

// askForProfile makes a task as a person would, for the endpoint whose slow method no span shows.
func askForProfile(ctx context.Context, address, password string) error {
	task, err := json.Marshal(map[string]any{"service": fulfilment.name, "endpoint": "POST:/orders/{id}/pack", "duration_minutes": 1})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+address+"/api/v1/profile-tasks", bytes.NewReader(task))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	if password != "" {
		request.SetBasicAuth("admin", password)
	}
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}} // and no proxy
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		return nil
	}
	var answer struct{ Error struct{ Message string } }
	_ = json.NewDecoder(io.LimitReader(response.Body, 1<<16)).Decode(&answer) // the status alone says enough
	return fmt.Errorf("%s: %s", response.Status, answer.Error.Message)
}

// profiler is one instance's trace profiling. Unlike a real agent, it is done as soon as it has its requests.
type profiler struct {
	lastCreated       int64
	task, endpoint    string
	threshold, period time.Duration
	samplesLeft       int64
	ends              time.Time
}

func (a *skyWalkingAgent) reportProfiles(ctx context.Context, b batch) error {
	client := profile.NewProfileTaskClient(a.connection)
	for _, of := range instancesOf(model.ProtocolSkyWalking) {
		p := a.profilers[of]
		if p == nil {
			p = &profiler{lastCreated: -1}
			a.profilers[of] = p
		}
		if err := p.poll(ctx, client, of); err != nil {
			return err
		}
		if p.task == "" {
			continue
		}
		if err := sendAll(ctx, client.CollectSnapshot, p.sample(of, b.traces)); err != nil {
			return err
		}
		if p.samplesLeft == 0 || time.Now().After(p.ends) {
			if _, err := client.ReportTaskFinish(ctx, &profile.ProfileTaskFinishReport{Service: of.name, ServiceInstance: of.id(), TaskId: p.task}); err != nil {
				return err
			}
			p.task = ""
		}
	}
	return nil
}

func (p *profiler) poll(ctx context.Context, client profile.ProfileTaskClient, of instance) error {
	answer, err := client.GetProfileTaskCommands(ctx, &profile.ProfileTaskCommandQuery{Service: of.name, ServiceInstance: of.id(), LastCommandTime: p.lastCreated})
	for _, command := range answer.GetCommands() {
		texts, numbers := map[string]string{}, map[string]int64{}
		for _, argument := range command.GetArgs() {
			texts[argument.GetKey()] = argument.GetValue()
			numbers[argument.GetKey()], _ = strconv.ParseInt(argument.GetValue(), 10, 64)
		}
		*p = profiler{
			lastCreated: numbers["CreateTime"], task: texts["TaskId"], endpoint: texts["EndpointName"], samplesLeft: numbers["MaxSamplingCount"],
			threshold: time.Duration(numbers["MinDurationThreshold"]) * time.Millisecond, period: time.Duration(max(numbers["DumpPeriod"], 1)) * time.Millisecond,
			ends: time.Now().Add(time.Duration(numbers["Duration"]) * time.Minute),
		}
	}
	return err
}

// sample takes the latest requests, which in the history are nearest to the task.
func (p *profiler) sample(of instance, traces []*span) (snapshots []*profile.ThreadSnapshot) {
	for _, root := range slices.Backward(traces) {
		root.walk(func(s *span) {
			if p.samplesLeft == 0 || s.kind != kindServe || s.at != of || s.verb+":"+s.route != p.endpoint || s.end.Sub(s.start) <= p.threshold {
				return
			}
			p.samplesLeft--
			for at, sequence := s.start.Add(p.threshold), int32(0); at.Before(s.end); at, sequence = at.Add(p.period), sequence+1 {
				snapshots = append(snapshots, &profile.ThreadSnapshot{
					TaskId: p.task, TraceSegmentId: segmentID(s), Time: at.UnixMilli(), Sequence: sequence, Stack: &profile.ThreadStack{CodeSignatures: stackAt(s, at)},
				})
			}
		})
	}
	return snapshots
}

var (
	servletFrames = []string{
		"java.lang.Thread.run:840",
		"org.apache.tomcat.util.threads.ThreadPoolExecutor.runWorker:1191",
		"org.apache.coyote.http11.Http11Processor.service:391",
		"org.apache.catalina.core.ApplicationFilterChain.doFilter:149",
		"org.springframework.web.servlet.DispatcherServlet.doDispatch:1089",
	}
	socketFrames = []string{"sun.nio.ch.NioSocketImpl.read:355", "sun.nio.ch.Net.poll:-2"}
	callFrames   = map[spanKind]string{
		kindQuery:   "com.mysql.cj.jdbc.ClientPreparedStatement.execute:354",
		kindCache:   "redis.clients.jedis.Jedis.get:4901",
		kindRequest: "org.apache.http.impl.client.CloseableHttpClient.execute:108",
	}
)

// stackAt is where a request's thread is at some moment.
func stackAt(request *span, at time.Time) []string {
	handler := "com.example." + strings.TrimPrefix(request.at.name, request.at.group+"::") + ".Controller.handle:"
	for i, child := range request.children {
		if at.Before(child.start) || !at.Before(child.end) {
			continue
		}
		stack := append(slices.Clone(servletFrames), handler+strconv.Itoa(41+3*i))
		if child.kind != kindMethod {
			return slices.Concat(stack, []string{callFrames[child.kind]}, socketFrames)
		}
		// The planner sorts briefly, and then tries every box with every rotation.
		if at.Sub(child.start) < child.end.Sub(child.start)/8 {
			return append(stack, child.class+"."+child.method+":52", "java.util.ArrayList.sort:1721")
		}
		return append(stack, child.class+"."+child.method+":58", child.class+".smallestBox:94", child.class+".tryEveryRotation:131")
	}
	return append(slices.Clone(servletFrames), handler+"38")
}
