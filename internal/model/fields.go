package model

import (
	"cmp"
	"strings"

	"go.opentelemetry.io/collector/pdata/ptrace"
)

// The columns that every view and search shares. A UAV span states them; for any other they come
// from OpenTelemetry's conventions, current and older, and from SkyWalking's tags.
//
// The keyword index relies on every word of URL, Class and Method being a word of the span's name,
// its scope's name or one of its attribute values: join and cut at punctuation only, and add no words.

// States of a span that has no HTTP status, as UAV writes them.
const (
	StateOK     = "1"
	StateFailed = "-1"
)

// URL says what was asked for. A span with nothing like a URL gives its name.
func URL(span View) string {
	if isUAV(span) {
		return SpanText(span, AttrURLFull, AttrUAVURL)
	}
	if url := statedURL(span); url != "" {
		return url
	}
	if path := SpanText(span, AttrURLPath, AttrHTTPTarget, AttrHTTPRoute); path != "" {
		if query := SpanText(span, AttrURLQuery); query != "" && !strings.Contains(path, "?") {
			path += "?" + query
		}
		return joinURL(SpanText(span, AttrURLScheme, AttrHTTPScheme), cmp.Or(server(span), SpanText(span, AttrHTTPHost)), path)
	}
	if system, address := SpanText(span, AttrDBSystemName, AttrDBSystem, TagDBType, TagCacheType), server(span); system != "" && address != "" {
		return joinURL(system, address, SpanText(span, AttrDBNamespace, AttrDBName, TagDBInstance))
	}
	if destination := SpanText(span, AttrMessagingDestinationName, AttrMessagingDestination, TagMQTopic, TagMQQueue); destination != "" {
		return joinURL(SpanText(span, AttrMessagingSystem), server(span), destination)
	}
	return span.Name()
}

func statedURL(span View) string { return SpanText(span, AttrURLFull, AttrHTTPURL, "url") }

func joinURL(scheme, address, path string) string {
	if address == "" {
		return path
	}
	if scheme != "" {
		address = scheme + "://" + address
	}
	if path == "" || path[0] == '/' {
		return address + path
	}
	return address + "/" + path
}

// Class names the code that ran or, failing that, the library that traced it.
func Class(span View) string {
	if isUAV(span) {
		return SpanText(span, AttrUAVClass)
	}
	if class := SpanText(span, AttrCodeNamespace); class != "" {
		return class
	}
	if class, _ := splitFunction(SpanText(span, AttrCodeFunctionName)); class != "" {
		return class
	}
	return cmp.Or(SpanText(span, AttrRPCService, AttrSkyWalkingComponent), span.ScopeName())
}

// Method names the function that ran or, failing that, the operation.
func Method(span View) string {
	if isUAV(span) {
		return SpanText(span, AttrUAVMethod)
	}
	if method := SpanText(span, AttrCodeFunction); method != "" {
		return method
	}
	if _, method := splitFunction(SpanText(span, AttrCodeFunctionName)); method != "" {
		return method
	}
	return cmp.Or(SpanText(span, AttrRPCMethod, AttrHTTPRequestMethod, AttrHTTPMethod, AttrDBOperationName, AttrDBOperation,
		TagCacheCmd, AttrMessagingOperationName, AttrMessagingOperation), span.Name())
}

// splitFunction parts a qualified name such as com.example.Cart.add or Shop\Cart::add.
func splitFunction(name string) (class, method string) {
	last := strings.LastIndexAny(name, ".:#")
	return strings.TrimRight(name[:last+1], ".:#"), name[last+1:]
}

// State is the HTTP status where there is one. Otherwise it is UAV's own code, StateOK or StateFailed.
func State(span View) string {
	if status := SpanText(span, AttrHTTPResponseStatusCode, AttrHTTPStatusCode, TagStatusCode); status != "" {
		return status
	}
	if code, _, _ := strings.Cut(SpanText(span, AttrUAVState), "?"); code != "" {
		return code
	}
	if span.Failed() {
		return StateFailed
	}
	return StateOK
}

// Node says where the span ran, as ip:port or as much of that as the agent told.
func Node(span View) string {
	instance := ResourceText(span, InstanceKeys...)
	if _, port := SplitAddress(instance); port != "" || isUAV(span) {
		return instance
	}
	var listenHost, listenPort string
	if span.Kind() == ptrace.SpanKindServer {
		listenHost, listenPort = listener(span)
	}
	_, afterAt, _ := strings.Cut(instance, "@") // SkyWalking's agents name an instance uuid@ip
	ip := firstOfList(ResourceText(span, AttrK8SPodIP, AttrHostIP, AttrNetHostIP))
	host := cmp.Or(ip, afterAt, listenHost, ResourceText(span, AttrHostName))
	return cmp.Or(joinAddress(host, listenPort), instance)
}

// listener gives the address at which a server span was reached.
func listener(span View) (host, port string) {
	urlHost, urlPort := SplitAddress(Authority(statedURL(span)))
	return cmp.Or(SpanText(span, AttrNetworkLocalAddress, AttrNetSockHostAddr, AttrNetHostIP, AttrServerAddress, AttrNetHostName), urlHost),
		cmp.Or(SpanText(span, AttrNetworkLocalPort, AttrNetSockHostPort, AttrServerPort, AttrNetHostPort), urlPort)
}

// firstOfList gives the first text of a list that AsString wrote, or any other value as it is.
func firstOfList(value string) string {
	if rest, isList := strings.CutPrefix(value, "["); isList {
		value, _, _ = strings.Cut(strings.TrimLeft(rest, `"]`), `"`)
	}
	return value
}

// Address names the other end: the caller of a server span, or what any other span reached.
func Address(span View) string {
	if span.Kind() == ptrace.SpanKindServer {
		return SpanText(span, AttrClientAddress, AttrHTTPClientIP, AttrNetworkPeerAddress, AttrNetSockPeerAddr, AttrNetPeerIP)
	}
	if address := server(span); address != "" {
		return address
	}
	return cmp.Or(joinAddress(SpanText(span, AttrNetworkPeerAddress, AttrNetPeerIP), SpanText(span, AttrNetworkPeerPort, AttrNetPeerPort)),
		Authority(statedURL(span)), SpanText(span, AttrPeerService))
}

// server gives the address of the serving side, whichever side the span is on.
func server(span View) string {
	if host := SpanText(span, AttrServerAddress); host != "" {
		return joinAddress(host, SpanText(span, AttrServerPort))
	}
	if span.Kind() == ptrace.SpanKindServer {
		return joinAddress(SpanText(span, AttrNetHostName), SpanText(span, AttrNetHostPort))
	}
	return cmp.Or(joinAddress(SpanText(span, AttrNetPeerName), SpanText(span, AttrNetPeerPort)), SpanText(span, AttrSkyWalkingPeer, TagMQBroker))
}

// Authority gives the host and port of a URL, with or without its scheme.
func Authority(url string) string {
	if scheme, rest, found := strings.Cut(url, "://"); found && !strings.ContainsAny(scheme, "/?") {
		url = rest
	}
	if end := strings.IndexAny(url, "/?#;"); end >= 0 {
		url = url[:end]
	}
	return url[strings.LastIndexByte(url, '@')+1:]
}

// SplitAddress parts host:port. The port is "" when there is none; an IPv6 host loses its brackets.
func SplitAddress(address string) (host, port string) {
	colon := strings.LastIndexByte(address, ':')
	if colon < 0 {
		return address, ""
	}
	host, port = address[:colon], address[colon+1:]
	bareIPv6 := strings.Contains(host, ":") && !strings.HasSuffix(host, "]")
	if bareIPv6 || strings.Trim(port, "0123456789") != "" {
		host, port = address, ""
	}
	return strings.TrimSuffix(strings.TrimPrefix(host, "["), "]"), port
}

func joinAddress(host, port string) string {
	if _, own := SplitAddress(host); host == "" || port == "" || own != "" {
		return host
	}
	if strings.Contains(host, ":") && host[0] != '[' {
		return "[" + host + "]:" + port
	}
	return host + ":" + port
}

func isUAV(span View) bool {
	_, found := span.Attribute(AttrUAVSpanID)
	return found
}

// SpanText gives the first of these attributes that has a value, or "".
func SpanText(span Item, keys ...string) string {
	for _, key := range keys {
		if value, _ := span.Attribute(key); value != "" {
			return value
		}
	}
	return ""
}
