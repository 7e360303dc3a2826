package uav

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

// putConventions gives a span the name, attributes and status that an OpenTelemetry agent would.
func putConventions(span ptrace.Span, line *light, where endpoint) {
	attributes := span.Attributes()
	if where.family == familyHTTP {
		putText(attributes, model.AttrURLFull, line.url)
	} else {
		putText(attributes, model.AttrUAVURL, line.url)
	}
	var name string
	var server target
	switch where.family {
	case familyMethod:
		_, class := cutLast(line.class, ".")
		method, _, _ := strings.Cut(line.method, "(")
		name = joinName(class, ".", method)
	case familyHTTP:
		name, server = putHTTP(span, line, where)
	case familyJDBC:
		name, server = putJDBC(attributes, line, where)
	case familyStore:
		server = parseTarget(line.url)
		name = putDatabase(attributes, where.system, where.operation, strings.TrimPrefix(server.path, "/"))
	case familyMessaging:
		name, server = putMessaging(attributes, line, where)
	case familyRPC:
		name, server = putRPC(attributes, line, where)
	case familyOther:
		server = parseTarget(line.url)
		name = joinName(where.name, " ", where.operation)
	}
	span.SetName(cmp.Or(name, where.name, line.endpointType))
	if where.kind == ptrace.SpanKindServer {
		putText(attributes, model.AttrClientAddress, callerHost(where.source))
	} else if server.host != "" {
		attributes.PutStr(model.AttrServerAddress, server.host)
		if server.port > 0 {
			attributes.PutInt(model.AttrServerPort, server.port)
		}
	}
	// Commons HttpClient 3 writes 0 where the others write -1. On a service, 0 is a status that could not be read.
	if line.state.code < 0 || line.state.code == 0 && model.IsOutgoing(where.kind) {
		putException(span, line.state.detail, where)
	}
}

func joinName(first, separator, second string) string {
	if first == "" || second == "" {
		return first + second
	}
	return first + separator + second
}

// callerHost reads an address, or a socket address as Java prints it: name/192.0.2.1:50412.
func callerHost(source string) string {
	host, _ := model.SplitAddress(source[strings.IndexByte(source, '/')+1:])
	return host
}

func putHTTP(span ptrace.Span, line *light, where endpoint) (string, target) {
	server := parseTarget(line.url)
	putText(span.Attributes(), model.AttrHTTPRequestMethod, where.operation)
	status, firstError := line.state.code, int64(http.StatusInternalServerError)
	if where.kind == ptrace.SpanKindClient {
		// The code says only that an answer came, whichever it was.
		if firstError = http.StatusBadRequest; status == 1 && isNumber(line.state.detail) {
			status, _ = strconv.ParseInt(line.state.detail, 10, 32)
		}
		if server.port == 0 {
			server.port = defaultPorts[server.scheme]
		}
	}
	if status >= http.StatusContinue {
		span.Attributes().PutInt(model.AttrHTTPResponseStatusCode, status)
	}
	if status >= firstError {
		span.Status().SetCode(ptrace.StatusCodeError)
	}
	return joinName(where.operation, " ", cmp.Or(server.path, "/")), server
}

var defaultPorts = map[string]int64{"http": 80, "https": 443}

func putJDBC(attributes pcommon.Map, line *light, where endpoint) (string, target) {
	system, server, database := parseJDBC(line.url)
	operation := where.operation
	switch operation {
	case "Q":
		operation = "SELECT"
	case "I":
		operation = "INSERT"
	case "U":
		operation = "UPDATE"
	case "D":
		operation = "DELETE"
	case "B":
		operation = "BATCH"
	}
	return putDatabase(attributes, system, operation, database), server
}

func putDatabase(attributes pcommon.Map, system, operation, database string) (name string) {
	attributes.PutStr(model.AttrDBSystemName, system)
	putText(attributes, model.AttrDBOperationName, operation)
	putText(attributes, model.AttrDBNamespace, database)
	return cmp.Or(joinName(operation, " ", database), system)
}

var messagingSystems = map[string]string{"mq:rabbit": "rabbitmq", "mq:rocket": "rocketmq"}

func putMessaging(attributes pcommon.Map, line *light, where endpoint) (string, target) {
	// RocketMQ parts its name servers with ";", which in other URLs begins the parameters.
	server := parseTarget(strings.ReplaceAll(line.url, ";", ","))
	destination, operation := strings.TrimPrefix(server.path, "/"), "process"
	if where.kind == ptrace.SpanKindProducer {
		operation = "send"
	}
	attributes.PutStr(model.AttrMessagingSystem, cmp.Or(where.system, messagingSystems[server.scheme], strings.TrimPrefix(server.scheme, "mq:"), "mq"))
	putText(attributes, model.AttrMessagingDestinationName, destination)
	attributes.PutStr(model.AttrMessagingOperationType, operation)
	return joinName(operation, " ", destination), server
}

func putRPC(attributes pcommon.Map, line *light, where endpoint) (string, target) {
	server := parseTarget(line.url)
	service, method := strings.TrimPrefix(server.path, "/"), where.operation
	if where.system == "dubbo" {
		service, method = cutLast(service, "/")
		server = target{} // a consumer's URL holds its own address, not the provider's
	}
	attributes.PutStr(model.AttrRPCSystem, where.system)
	putText(attributes, model.AttrRPCService, service)
	putText(attributes, model.AttrRPCMethod, method)
	return joinName(service, "/", method), server
}

// putException records a throwable as Java prints it: "type: message".
func putException(span ptrace.Span, text string, where endpoint) {
	if _, exception, found := strings.Cut(text, "?ERR"); found && where.family == familyJDBC {
		text = exception
	}
	span.Status().SetCode(ptrace.StatusCodeError)
	span.Status().SetMessage(text)
	if text == "" {
		return
	}
	event := span.Events().AppendEmpty()
	event.SetName(model.ExceptionEvent)
	event.SetTimestamp(span.EndTimestamp())
	if class, message, _ := strings.Cut(text, ":"); strings.Contains(class, ".") && !strings.ContainsAny(class, " \n") {
		event.Attributes().PutStr(model.AttrExceptionType, class)
		text = strings.TrimPrefix(message, " ")
	}
	putText(event.Attributes(), model.AttrExceptionMessage, text)
}
