// Package model is the one vocabulary that OTLP, SkyWalking and UAV spans share:
// attribute names, ids, endpoint types and the columns that every view shows.
package model

import semconv "go.opentelemetry.io/otel/semconv/v1.43.0"

// Span attributes that Spoor adds.
const (
	// AttrEndpointType holds E, S, C or M. A receiver may set it; otherwise normalize goes by
	// the span's kind, and the alarm processor corrects that from the spans above it.
	AttrEndpointType = "spoor.endpoint_type"
	// AttrSourceTraceID holds the agent's own trace id where that is not the hex id.
	// Log records carry it too.
	AttrSourceTraceID = "spoor.source_trace_id"
	// AttrEndpoint holds the grouped endpoint name of a request, where it differs from the span's name.
	AttrEndpoint = "spoor.endpoint"
	// AttrStream is a sender's word on whether a span is a long-lived stream. It overrules IsStream.
	AttrStream = "spoor.stream"
	// AttrRepairs lists what normalize had to change, joined by RepairSeparator.
	AttrRepairs = "spoor.repairs"
)

// RepairSeparator stands between the entries of AttrRepairs.
const RepairSeparator = "; "

// Resource attributes.
const (
	AttrService  = string(semconv.ServiceNameKey)
	AttrInstance = string(semconv.ServiceInstanceIDKey)
	// AttrGroup is the application group: UAV's appgroup, or the part before "::" in a SkyWalking name.
	AttrGroup = string(semconv.ServiceNamespaceKey)
	// AttrProtocol names the protocol the agent spoke. It is absent for OTLP.
	AttrProtocol = "spoor.protocol"
)

// AttrRecord marks a log record that is not an application's log line.
// Such records travel as logs so that they survive any OTLP or Kafka hop.
const AttrRecord = "spoor.record"

// Values of AttrRecord.
const (
	// RecordPayload is a UAV heavy line: its trace id is set and its attributes hold the fields.
	RecordPayload = "payload"
	// RecordInstance is a heartbeat; any other attributes are the instance's properties.
	RecordInstance = "instance"
	// RecordEvent is a life-cycle event, such as a start or a deployment.
	RecordEvent = "event"
	// RecordSnapshot is the stack of a profiled request's thread: a frame on each line of its body, the outermost first.
	RecordSnapshot = "snapshot"
)

// Values of AttrProtocol.
const (
	ProtocolOTLP       = "otlp"
	ProtocolSkyWalking = "skywalking"
	ProtocolUAV        = "uav"
)

// ExceptionEvent names the event of a span that holds an exception.
const ExceptionEvent = "exception"
