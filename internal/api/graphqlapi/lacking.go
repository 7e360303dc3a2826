package graphqlapi

import "strings"

// lacks tells by a part of an operation's name what it would need.
var lacks = []struct{ part, what string }{
	{"EBPF", "eBPF"},
	{"ContinuousProfiling", "eBPF"},
	{"getProcess", "eBPF, by which SkyWalking finds processes"},
	{"estimateProcessScale", "eBPF, by which SkyWalking finds processes"},
	{"Template", "dashboard templates"},
	{"getMenuItems", "dashboard templates"},
	{"listContainers", "access to pods"},
	{"ondemandPodLogs", "access to pods"},
	{"BrowserError", "browser layer; queryLogs has what pages report"},
	{"searchBrowser", "browser layer; searchServices has the pages that report"},
}

func lackBehind(operation string) string {
	for _, lack := range lacks {
		if strings.Contains(operation, lack.part) {
			return lack.what
		}
	}
	return ""
}

// unfilled has the fields of the types of which no value is ever made.
type unfilled struct {
	ID, ServiceID, InstanceID              id
	Name, ServiceName, InstanceName, Layer string
	AgentID, DetectType, Event             string
	TraceID, Condition, Operation          string
	Normal                                 bool
	Level, SpanID, ParentSpanID, Nanos     int32
	Seconds, Value                         long
	Key                                    string
	Labels                                 []string
	Attributes                             []attribute
	Msg, Error                             *string
	UpperService, LowerService             *unfilled
	UpperInstance, LowerInstance           *unfilled
}

type attachedEvent struct {
	Event              string
	StartTime, EndTime unfilled
	Tags               []*keyValue
	Summary            []unfilled
}

type debuggingTrace struct {
	unfilled
	StartTime, EndTime, Duration long
	Spans                        []debuggingTrace
}

// debugged is in the answers to which OAP can add a trace of its own work.
type debugged struct{ DebuggingTrace *debuggingTrace }

type hierarchy struct{ Relations []unfilled }

func (*resolver) ListLayerLevels() []unfilled { return nil }

func (*resolver) GetServiceHierarchy(struct{ ServiceID, Layer text }) hierarchy { return hierarchy{} }

func (*resolver) GetInstanceHierarchy(struct{ InstanceID, Layer text }) hierarchy { return hierarchy{} }

func (*resolver) GetAllBrowserServices(struct{ Duration duration }) []service { return nil }

func (*resolver) ListProcesses(struct {
	Duration   duration
	InstanceID text
}) []unfilled {
	return nil
}
