package cli

import (
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"
)

// node is a map in a configuration. Looking into what is not there gives zero values.
type node map[string]any

func (n node) at(path ...string) node {
	for _, key := range path {
		n, _ = n[key].(map[string]any)
	}
	return n
}

func (n node) text(key string) string {
	if n[key] == nil {
		return ""
	}
	return fmt.Sprint(n[key])
}

func (n node) list(key string) (items []string) {
	values, _ := n[key].([]any)
	for _, value := range values {
		items = append(items, fmt.Sprint(value))
	}
	return items
}

// inUse lists the ids of a kind of component, such as "receivers", that a whole configuration's service runs.
func (n node) inUse(kind string) []string {
	ids := n.at("service").list(kind)
	pipelines := n.at("service", "pipelines")
	for id := range pipelines {
		ids = append(ids, pipelines.at(id).list(kind)...)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// layout is what a person needs to know about a running configuration.
type layout struct {
	listeners []listener
	database  string
}

type listener struct {
	label, scheme, endpoint string
	// guardVariable is the variable that would guard it. It is empty if the listener is guarded.
	guardVariable string
}

var receiverNames = map[string]string{"otlp": "OTLP", "skywalking": "SkyWalking", "uav": "UAV", "zipkin": "Zipkin"}

func describe(tree node) *layout {
	var l layout
	for _, id := range tree.at("service").list("extensions") {
		switch section := tree.at("extensions", id); typeOf(id) {
		case "query":
			l.add(tree, "Web interface", section, section.text("password")+section.at("oidc").text("issuer") != "", "SPOOR_UI_PASSWORD")
		case "postgres":
			l.database = "PostgreSQL at SPOOR_DATABASE_URL"
			if section.text("url") == "" {
				l.database = "private PostgreSQL in " + section.text("data_dir")
			}
		}
	}
	for _, id := range tree.inUse("receivers") {
		if name, listens := receiverNames[typeOf(id)]; listens {
			l.addReceiver(tree, name, tree.at("receivers", id), false)
		}
	}
	return &l
}

func typeOf(id string) string {
	name, _, _ := strings.Cut(id, "/")
	return name
}

// addReceiver finds the endpoints in a receiver's section, however deep they lie.
func (l *layout) addReceiver(tree node, label string, section node, hasToken bool) {
	hasToken = hasToken || section.text("token") != ""
	l.add(tree, label, section, hasToken, "SPOOR_TOKEN")
	// Its list of networks always guards it.
	if mq := section.at("rocketmq"); mq.text("port") != "" && mq.text("port") != "0" {
		l.listeners = append(l.listeners, listener{label: label + " RocketMQ", endpoint: mq.text("host") + ":" + mq.text("port")})
	}
	for _, key := range slices.Sorted(maps.Keys(section)) {
		if suffix, ok := map[string]string{"protocols": "", "grpc": " gRPC", "http": " HTTP"}[key]; ok {
			l.addReceiver(tree, label+suffix, section.at(key), hasToken)
		}
	}
}

func (l *layout) add(tree node, label string, section node, hasSecret bool, guardVariable string) {
	found := listener{label: label, scheme: "http://", endpoint: section.text("endpoint"), guardVariable: guardVariable}
	if found.endpoint == "" {
		return
	}
	if strings.HasSuffix(label, "gRPC") {
		found.scheme = ""
	} else if section.at("tls").text("cert_file")+section.at("tls").text("cert_pem") != "" {
		found.scheme = "https://"
	}
	authenticator := section.at("auth").text("authenticator")
	admitsAll := authenticator == "" || typeOf(authenticator) == "token" && tree.at("extensions", authenticator).text("token") == ""
	if hasSecret || !admitsAll || section.at("tls").text("client_ca_file") != "" {
		found.guardVariable = ""
	}
	l.listeners = append(l.listeners, found)
}

func (l listener) onLoopback() bool {
	host, _, _ := net.SplitHostPort(l.endpoint)
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}

func (l *layout) banner(version string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "\nSpoor %s is ready.\n\n", version)
	var open, remedies []string
	for _, listener := range l.listeners {
		fmt.Fprintf(&text, "  %-16s %s%s\n", listener.label, listener.scheme, listener.endpoint)
		if listener.guardVariable != "" && !listener.onLoopback() {
			open, remedies = append(open, listener.label), append(remedies, listener.guardVariable)
		}
	}
	if l.database != "" {
		fmt.Fprintf(&text, "  %-16s %s\n", "Data", l.database)
	}
	if len(open) > 0 {
		rule := strings.Repeat("!", 78)
		fmt.Fprintf(&text, "\n%s\nWARNING: open to anybody on the network, without credentials:\n  %s\nSet %s, or listen on 127.0.0.1.\n%[1]s\n",
			rule, strings.Join(open, ", "), strings.Join(slices.Compact(remedies), " and "))
	}
	return text.String() + "\n"
}
