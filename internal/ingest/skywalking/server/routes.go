package server

import (
	configuration "skywalking.apache.org/repo/goapi/collect/agent/configuration/v3"
	agent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"
	logging "skywalking.apache.org/repo/goapi/collect/logging/v3"

	"github.com/spoor-apm/spoor/internal/ingest/skywalking/translate"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/wire"
)

// services are the gRPC methods, by service.
var services = map[string]map[string]route{
	"skywalking.v3.TraceSegmentReportService":      {"collect": segments, "collectInSync": {handle: takeSegmentCollection}},
	"skywalking.v3.SpanAttachedEventReportService": {"collect": attachedEvents},
	"skywalking.v3.ManagementService":              {"reportInstanceProperties": properties, "keepAlive": heartbeats},
	"skywalking.v3.JVMMetricReportService":         {"collect": jvmSamples},
	"skywalking.v3.CLRMetricReportService":         {"collect": clrSamples},
	"skywalking.v3.MeterReportService":             {"collect": meters, "collectBatch": meterCollections},
	"skywalking.v3.LogReportService":               {"collect": logLines},
	"skywalking.v3.EventService":                   {"collect": events},
	"skywalking.v3.BrowserPerfService":             {"collectPerfData": pageLoads, "collectErrorLogs": browserErrors},
	"skywalking.v3.ConfigurationDiscoveryService":  {"fetchConfigurations": settingsPolls},
	"skywalking.v3.ProfileTask": {
		"getProfileTaskCommands": taskPolls(TraceCommand), "collectSnapshot": snapshots, "reportTaskFinish": taskFinishes, "goProfileReport": goProfiles,
	},
	"skywalking.v10.PprofTask":         {"getPprofTaskCommands": taskPolls(PprofCommand), "collect": uploads(PprofCommand)},
	"skywalking.v10.AsyncProfilerTask": {"getAsyncProfilerTaskCommands": taskPolls(AsyncProfilerCommand), "collect": uploads(AsyncProfilerCommand)},
}

// paths are the HTTP routes. Each takes one object or an array of them.
var paths = map[string]route{
	"/v3/segment":                       segments,
	"/v3/segments":                      segments,
	"/v3/management/reportProperties":   properties,
	"/v3/management/keepAlive":          heartbeats,
	"/v3/logs":                          logLines,
	"/v3/events":                        events,
	"/browser/errorLog":                 browserErrors,
	"/browser/errorLogs":                browserErrors,
	"/browser/perfData":                 browserTimings(translate.PageLoad),
	"/browser/perfData/webVitals":       browserTimings(translate.WebVitals),
	"/browser/perfData/resources":       browserTimings(translate.ResourceTiming),
	"/browser/perfData/webInteractions": browserTimings(translate.Interaction),
}

var (
	segments = route{handle: takeSegment}
	logLines = route{handle: decoded(func(c *call, data *logging.LogData, size int) error {
		return add(c, c.logs, size, func(logs *translate.Logs) error { return logs.AddLog(data, &c.sender) })
	})}
	attachedEvents = route{handle: decoded(toLogs((*translate.Logs).AddAttachedEvent))}
	events         = route{handle: decoded(toLogs((*translate.Logs).AddEvent))}
	browserErrors  = route{handle: decoded(toLogs((*translate.Logs).AddBrowserError))}
	pageLoads      = route{handle: decoded(toLogs((*translate.Logs).AddPageLoad))}
	properties     = route{canWait: true, handle: decoded(toLogs((*translate.Logs).AddInstance))}
	heartbeats     = route{canWait: true, handle: decoded(toLogs((*translate.Logs).AddHeartbeat))}

	jvmSamples = route{canWait: true, handle: decoded(toMetrics((*translate.Metrics).AddJVM))}
	clrSamples = route{canWait: true, handle: decoded(toMetrics((*translate.Metrics).AddCLR))}
	meters     = route{canWait: true, handle: decoded(func(c *call, data *agent.MeterData, size int) error {
		return add(c, c.metrics, size, func(metrics *translate.Metrics) error { return metrics.AddMeter(data, &c.sender) })
	})}
	meterCollections = route{canWait: true, handle: decoded(func(c *call, data *agent.MeterDataCollection, size int) error {
		return add(c, c.metrics, size, func(metrics *translate.Metrics) error { return metrics.AddMeters(data, &c.sender) })
	})}

	// The Go agent sends no token when it polls.
	settingsPolls = route{public: true, handle: decoded(answerSettingsPoll)}
)

func toLogs[M any](put func(*translate.Logs, M) error) func(*call, M, int) error {
	return func(c *call, message M, size int) error {
		return add(c, c.logs, size, func(logs *translate.Logs) error { return put(logs, message) })
	}
}

func toMetrics[M any](put func(*translate.Metrics, M) error) func(*call, M, int) error {
	return func(c *call, message M, size int) error {
		return add(c, c.metrics, size, func(metrics *translate.Metrics) error { return put(metrics, message) })
	}
}

func takeSegment(c *call, message wire.Message) error {
	// A stream may then be idle for long, and must not sit on a large message.
	defer c.segment.Release()
	if err := message.DecodeSegment(&c.segment); err != nil {
		c.reject(err)
		return nil
	}
	return add(c, c.traces, message.Size(), func(traces *translate.Traces) error {
		traces.AddSegment(&c.segment)
		return nil
	})
}

// takeSegmentCollection treats each segment as a message of its own.
func takeSegmentCollection(c *call, message wire.Message) error {
	collection, _ := message.(wire.Binary)
	c.received--
	return takeEach(c, collection.Elements(), takeSegment)
}

func browserTimings(kind string) route {
	return route{canWait: true, handle: func(c *call, message wire.Message) error {
		text, _ := message.(wire.JSON)
		fields, err := text.Object()
		if err != nil {
			c.reject(err)
			return nil
		}
		return add(c, c.logs, text.Size(), func(logs *translate.Logs) error { return logs.AddBrowserTiming(kind, fields) })
	}}
}

func answerSettingsPoll(c *call, poll *configuration.ConfigurationSyncRequest, _ int) error {
	if file := c.settings.AgentSettings; file != nil {
		c.answer = file.Commands(poll.GetService(), poll.GetUuid())
	}
	return nil
}
