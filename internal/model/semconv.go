package model

import (
	semconv110 "go.opentelemetry.io/otel/semconv/v1.10.0"
	semconv120 "go.opentelemetry.io/otel/semconv/v1.20.0"
	semconv126 "go.opentelemetry.io/otel/semconv/v1.26.0"
	semconv "go.opentelemetry.io/otel/semconv/v1.43.0"
)

// Keys of OpenTelemetry's current conventions.
const (
	AttrClientAddress              = string(semconv.ClientAddressKey)
	AttrClientPort                 = string(semconv.ClientPortKey)
	AttrCodeFunctionName           = string(semconv.CodeFunctionNameKey)
	AttrContainerID                = string(semconv.ContainerIDKey)
	AttrDBNamespace                = string(semconv.DBNamespaceKey)
	AttrDBOperationName            = string(semconv.DBOperationNameKey)
	AttrDBQueryText                = string(semconv.DBQueryTextKey)
	AttrDBSystemName               = string(semconv.DBSystemNameKey)
	AttrDeploymentEnvironmentName  = string(semconv.DeploymentEnvironmentNameKey)
	AttrErrorType                  = string(semconv.ErrorTypeKey)
	AttrExceptionMessage           = string(semconv.ExceptionMessageKey)
	AttrExceptionStacktrace        = string(semconv.ExceptionStacktraceKey)
	AttrExceptionType              = string(semconv.ExceptionTypeKey)
	AttrHostID                     = string(semconv.HostIDKey)
	AttrHostIP                     = string(semconv.HostIPKey)
	AttrHostName                   = string(semconv.HostNameKey)
	AttrHTTPRequestMethod          = string(semconv.HTTPRequestMethodKey)
	AttrHTTPResponseStatusCode     = string(semconv.HTTPResponseStatusCodeKey)
	AttrHTTPRoute                  = string(semconv.HTTPRouteKey)
	AttrK8SCronJobName             = string(semconv.K8SCronJobNameKey)
	AttrK8SDaemonSetName           = string(semconv.K8SDaemonSetNameKey)
	AttrK8SDeploymentName          = string(semconv.K8SDeploymentNameKey)
	AttrK8SJobName                 = string(semconv.K8SJobNameKey)
	AttrK8SNamespaceName           = string(semconv.K8SNamespaceNameKey)
	AttrK8SPodIP                   = string(semconv.K8SPodIPKey)
	AttrK8SPodName                 = string(semconv.K8SPodNameKey)
	AttrK8SStatefulSetName         = string(semconv.K8SStatefulSetNameKey)
	AttrLogFileName                = string(semconv.LogFileNameKey)
	AttrMessagingBatchMessageCount = string(semconv.MessagingBatchMessageCountKey)
	AttrMessagingDestinationName   = string(semconv.MessagingDestinationNameKey)
	AttrMessagingKafkaOffset       = string(semconv.MessagingKafkaOffsetKey)
	AttrMessagingMessageBodySize   = string(semconv.MessagingMessageBodySizeKey)
	AttrMessagingMessageID         = string(semconv.MessagingMessageIDKey)
	AttrMessagingOperationName     = string(semconv.MessagingOperationNameKey)
	AttrMessagingOperationType     = string(semconv.MessagingOperationTypeKey)
	AttrMessagingSystem            = string(semconv.MessagingSystemKey)
	AttrNetworkLocalAddress        = string(semconv.NetworkLocalAddressKey)
	AttrNetworkLocalPort           = string(semconv.NetworkLocalPortKey)
	AttrNetworkPeerAddress         = string(semconv.NetworkPeerAddressKey)
	AttrNetworkPeerPort            = string(semconv.NetworkPeerPortKey)
	AttrOpenTracingRefType         = string(semconv.OpenTracingRefTypeKey)
	AttrOTelScopeName              = string(semconv.OTelScopeNameKey)
	AttrOTelScopeVersion           = string(semconv.OTelScopeVersionKey)
	AttrOTelStatusCode             = string(semconv.OTelStatusCodeKey)
	AttrOTelStatusDescription      = string(semconv.OTelStatusDescriptionKey)
	AttrRPCMethod                  = string(semconv.RPCMethodKey)
	AttrRPCResponseStatusCode      = string(semconv.RPCResponseStatusCodeKey)
	AttrRPCSystemName              = string(semconv.RPCSystemNameKey)
	AttrServerAddress              = string(semconv.ServerAddressKey)
	AttrServerPort                 = string(semconv.ServerPortKey)
	AttrServicePeerName            = string(semconv.ServicePeerNameKey)
	AttrServiceVersion             = string(semconv.ServiceVersionKey)
	AttrURLFull                    = string(semconv.URLFullKey)
	AttrURLPath                    = string(semconv.URLPathKey)
	AttrURLQuery                   = string(semconv.URLQueryKey)
	AttrURLScheme                  = string(semconv.URLSchemeKey)
)

// AttrDBQueryParameterPrefix is followed by the name or the position of a statement's parameter.
const AttrDBQueryParameterPrefix = "db.query.parameter."

// Keys of older conventions, which instrumentation still sends.
const (
	AttrCodeFunction                = string(semconv126.CodeFunctionKey)
	AttrCodeNamespace               = string(semconv126.CodeNamespaceKey)
	AttrDBName                      = string(semconv120.DBNameKey)
	AttrDBOperation                 = string(semconv120.DBOperationKey)
	AttrDBStatement                 = string(semconv120.DBStatementKey)
	AttrDBSystem                    = string(semconv126.DBSystemKey)
	AttrDeploymentEnvironment       = string(semconv126.DeploymentEnvironmentKey)
	AttrEventName                   = string(semconv126.EventNameKey)
	AttrHTTPClientIP                = string(semconv120.HTTPClientIPKey)
	AttrHTTPHost                    = string(semconv110.HTTPHostKey)
	AttrHTTPMethod                  = string(semconv120.HTTPMethodKey)
	AttrHTTPScheme                  = string(semconv120.HTTPSchemeKey)
	AttrHTTPStatusCode              = string(semconv120.HTTPStatusCodeKey)
	AttrHTTPTarget                  = string(semconv120.HTTPTargetKey)
	AttrHTTPURL                     = string(semconv120.HTTPURLKey)
	AttrMessagingDestination        = string(semconv110.MessagingDestinationKey)
	AttrMessagingKafkaMessageOffset = string(semconv126.MessagingKafkaMessageOffsetKey)
	AttrMessagingOperation          = string(semconv120.MessagingOperationKey)
	AttrNetHostIP                   = string(semconv110.NetHostIPKey)
	AttrNetHostName                 = string(semconv120.NetHostNameKey)
	AttrNetHostPort                 = string(semconv120.NetHostPortKey)
	AttrNetPeerIP                   = string(semconv110.NetPeerIPKey)
	AttrNetPeerName                 = string(semconv120.NetPeerNameKey)
	AttrNetPeerPort                 = string(semconv120.NetPeerPortKey)
	AttrNetSockHostAddr             = string(semconv120.NetSockHostAddrKey)
	AttrNetSockHostPort             = string(semconv120.NetSockHostPortKey)
	AttrNetSockPeerAddr             = string(semconv120.NetSockPeerAddrKey)
	AttrNetSockPeerPort             = string(semconv120.NetSockPeerPortKey)
	AttrPeerService                 = string(semconv126.PeerServiceKey)
	AttrRPCGRPCStatusCode           = string(semconv126.RPCGRPCStatusCodeKey)
	AttrRPCService                  = string(semconv126.RPCServiceKey)
	AttrRPCSystem                   = string(semconv126.RPCSystemKey)
)

// Keys of runtimes' metrics, which newer semconv packages leave out.
const (
	AttrJVMGCAction            = string(semconv126.JvmGcActionKey)
	AttrJVMGCName              = string(semconv126.JvmGcNameKey)
	AttrJVMMemoryPoolName      = string(semconv126.JvmMemoryPoolNameKey)
	AttrJVMMemoryType          = string(semconv126.JvmMemoryTypeKey)
	AttrJVMThreadDaemon        = string(semconv126.JvmThreadDaemonKey)
	AttrJVMThreadState         = string(semconv126.JvmThreadStateKey)
	AttrDotnetGCHeapGeneration = "dotnet.gc.heap.generation"
)

// Labels of JVM metrics in Micrometer, and in OpenTelemetry's Java agent before 2.0.
const (
	LabelJVMArea   = "area"
	LabelJVMID     = "id"
	LabelJVMType   = "type"
	LabelJVMPool   = "pool"
	LabelJVMGC     = "gc"
	LabelJVMAction = "action"
	LabelJVMState  = "state"
	LabelJVMDaemon = "daemon"
)

// Keys of OpenTracing's conventions, which Envoy and Jaeger's clients send.
const (
	AttrComponent      = "component"
	AttrHTTPStatusText = "http.status_text"
	AttrError          = "error"
)
