package demo

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
)

// The topics of UAV's agent.
const (
	uavLight = "JQ_IVC"
	uavHeavy = "JQ_SLW"
)

type uavAgent struct{ address, token string }

type uavFrame struct {
	Action string    `json:"action"`
	Group  string    `json:"appgroup"`
	IP     string    `json:"ip"`
	Target string    `json:"target"`
	Lines  []uavLine `json:"lines"`
}

type uavLine struct {
	Content string `json:"content"`
}

func (a uavAgent) report(ctx context.Context, b batch) error {
	if len(b.traces) == 0 {
		return nil
	}
	var frames uavFrames
	logs := map[instance][]byte{}
	for _, root := range b.traces {
		traceID := fmt.Sprintf("%s_%d_%d_%d_%d", root.at.ip(), root.at.port, root.start.UnixMilli(), 40+root.id%20, root.id%1000)
		frames.addRequest(traceID, "1", root)
		root.walk(func(s *span) {
			for _, line := range s.logs {
				logs[s.at] = fmt.Appendf(logs[s.at], "uav_%s %s %s %s\n", traceID, line.time.Format("2006-01-02 15:04:05.000"), line.level, line.text)
			}
		})
	}
	for of, lines := range logs {
		source := url.Values{"appid": {of.name}, "group": {of.group}, "node": {of.node()}}
		if err := a.post(ctx, "/applog?"+source.Encode(), lines); err != nil {
			return err
		}
	}
	body, err := json.Marshal(frames)
	if err != nil {
		return err
	}
	return a.post(ctx, "/", body)
}

func (a uavAgent) post(ctx context.Context, path string, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+a.address+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	if a.token != "" {
		request.Header.Set("Authorization", "Bearer "+a.token)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(io.LimitReader(response.Body, 4096))
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", response.Status, answer)
	}
	return err
}

type uavFrames []*uavFrame

func (f *uavFrames) add(action string, from instance, fields ...string) {
	target := fmt.Sprintf("http://%s/%s---%s", from.node(), from.name, from.name)
	line := uavLine{strings.Join(fields, ";")}
	for _, frame := range *f {
		if frame.Action == action && frame.Target == target {
			frame.Lines = append(frame.Lines, line)
			return
		}
	}
	*f = append(*f, &uavFrame{action, from.group, from.ip(), target, []uavLine{line}})
}

// addRequest adds a served request. Its methods share its span id, and its calls count on from it.
func (f *uavFrames) addRequest(traceID, spanID string, request *span) {
	f.addSpan(traceID, spanID, request, "http.service,mtd="+request.verb+",src="+request.clientIP())
	methods, calls := 0, 0
	for _, child := range request.children {
		if child.kind == kindMethod {
			methods++
			f.addSpan(traceID, spanID, child, fmt.Sprintf("%04d", methods))
			continue
		}
		calls++
		callID := fmt.Sprintf("%s.%d", spanID, calls)
		f.addSpan(traceID, callID, child, uavClient(child))
		if callee := child.callee(); callee != nil {
			f.addRequest(traceID, callID, callee)
		}
	}
}

func uavClient(s *span) string {
	switch s.kind {
	case kindQuery:
		return "jdbc.client,mtd=" + uavOperation(s)
	case kindCache:
		return "redis.client.Jedis,mtd=" + s.verb
	default:
		return "apache.http.Client,mtd=" + s.verb
	}
}

func uavOperation(query *span) string {
	if query.verb == "SELECT" {
		return "Q"
	}
	return query.verb[:1]
}

// heavyValues writes each value as its encoded length and its encoding.
func heavyValues(values ...string) (fields []string) {
	for _, value := range values {
		encoded := url.QueryEscape(value)
		fields = append(fields, strconv.Itoa(len(encoded)), encoded)
	}
	return fields
}

func (f *uavFrames) addSpan(traceID, spanID string, s *span, epinfo string) {
	const (
		requestHead  = `{"content-type":"application/json","cookie":"session=6f1c0e","user-agent":"backoffice-web"}{}`
		responseHead = `{"Content-Type":"application/json;charset=UTF-8"}`
	)
	kind, class, method, address, state := "C", s.class, s.method, "", "1"
	var heavy []string
	switch s.kind {
	case kindServe:
		kind, address, state = "S", s.url(), strconv.Itoa(s.status)
		heavy = heavyValues(requestHead, s.request, responseHead, s.response)
		if s.parent == nil {
			kind = "E"
		}
	case kindRequest:
		class, method, address, state = "com.example."+s.at.name+".HttpUtil", "send", s.url(), "1?"+strconv.Itoa(s.status)
		heavy = heavyValues(requestHead, s.request, responseHead, s.response)
	case kindQuery:
		class, method, address, state = "com.example."+s.at.name+".OrderDao", "execute", "jdbc:mysql://"+s.peer()+"/"+s.backend.database, "1?"+uavOperation(s)
		heavy = heavyValues(s.statement, "1")
		if s.failure != nil {
			state = "-1?" + uavOperation(s) + "?ERR" + s.failure.String()
		}
	case kindCache:
		class, method, address = "com.example."+s.at.name+".Sessions", "load", "redis://"+s.peer()
	default:
		kind = "M"
		heavy = append(append(heavyValues(s.request), "o"), heavyValues(s.response)...)
	}

	parentID := "N"
	if dot := strings.LastIndexByte(spanID, '.'); dot >= 0 {
		parentID = spanID[:dot]
	}
	start, end := s.start.UnixMilli(), s.end.UnixMilli()
	f.add(uavLight, s.at, traceID, spanID, parentID, kind, fmt.Sprint(start), fmt.Sprint(end-start), s.at.node(), s.at.name,
		epinfo, class, method, address, url.QueryEscape(state))
	if heavy != nil {
		endpoint, _, _ := strings.Cut(epinfo, ",")
		f.add(uavHeavy, s.at, append([]string{traceID, spanID, endpoint}, heavy...)...)
	}
}
