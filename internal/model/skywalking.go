package model

// Tags that SkyWalking's agents write.
const (
	TagCacheCmd       = "cache.cmd"
	TagCacheOp        = "cache.op"
	TagCacheType      = "cache.type"
	TagDBInstance     = "db.instance"
	TagDBParameters   = "db.sql.parameters"
	TagDBType         = "db.type"
	TagErrorKind      = "error.kind"
	TagException      = "exception"
	TagGRPCMethod     = "grpc.method"
	TagGRPCStatusCode = "grpc.status_code"
	TagHTTPParams     = "http.params"
	TagMQBroker       = "mq.broker"
	TagMQMsgID        = "mq.msg.id"
	TagMQQueue        = "mq.queue"
	TagMQTopic        = "mq.topic"
	TagRPCStatusCode  = "rpc.status_code"
	TagStatusCode     = "status_code"
	// TagTransmissionLatency holds the milliseconds that a message spent in its queue.
	TagTransmissionLatency = "transmission.latency"
)

// Attributes that hold the fields of SkyWalking's messages.
const (
	AttrSkyWalkingBodyFormat        = "skywalking.body_format"
	AttrSkyWalkingBodyType          = "skywalking.body_type"
	AttrSkyWalkingComponent         = "skywalking.component"
	AttrSkyWalkingComponentID       = "skywalking.component_id"
	AttrSkyWalkingDurationNS        = "skywalking.duration_ns"
	AttrSkyWalkingEndpoint          = "skywalking.endpoint"
	AttrSkyWalkingGCPhase           = "skywalking.gc.phase"
	AttrSkyWalkingLayer             = "skywalking.layer"
	AttrSkyWalkingPeer              = "skywalking.peer"
	AttrSkyWalkingRefAddress        = "skywalking.ref.address"
	AttrSkyWalkingRefParentEndpoint = "skywalking.ref.parent_endpoint"
	AttrSkyWalkingRefParentInstance = "skywalking.ref.parent_instance"
	AttrSkyWalkingRefParentService  = "skywalking.ref.parent_service"
	AttrSkyWalkingRefType           = "skywalking.ref.type"
	AttrSkyWalkingSegmentID         = "skywalking.segment_id"
	// AttrSkyWalkingServiceLayer is the layer of a service, such as GENERAL; AttrSkyWalkingLayer is that of a span.
	AttrSkyWalkingServiceLayer  = "skywalking.service_layer"
	AttrSkyWalkingSizeLimited   = "skywalking.size_limited"
	AttrSkyWalkingSkipAnalysis  = "skywalking.skip_analysis"
	AttrSkyWalkingSpanID        = "skywalking.span_id"
	AttrSkyWalkingCLRThreadPool = "skywalking.clr.thread.pool"
)

// PropertyLanguage is the property of an instance in which SkyWalking's agents name their language.
const PropertyLanguage = "language"

// AttrCallerEndpoint holds the grouped name of the caller's endpoint in a SkyWalking reference, where it differs.
const AttrCallerEndpoint = "spoor.caller_endpoint"
