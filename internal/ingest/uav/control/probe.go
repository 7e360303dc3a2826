// Package control shows and sets the switches of UAV's probes, as UAV's console does.
package control

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

// AgentPort is where a monitor agent listens unless it is told otherwise.
const AgentPort = "10101"

// rootApplication is the id of what Tomcat serves at "/".
const rootApplication = "ROOT"

// Probe says how to reach one.
type Probe struct {
	// Address is the application's "host:port", after "https://" if it has TLS.
	Address string `json:"address"`
	// Application is the id by which the probe names its files. It may be empty if Agent is.
	Application string `json:"application"`
	// Agent is the "host:port" of the monitor agent that is to ship those files. Empty: none is.
	Agent string `json:"agent"`
}

var (
	hostName = regexp.MustCompile(`^[\w.:-]{1,253}$`)
	// The agent writes an id into a path and into JSON, and escapes nothing.
	applicationID = regexp.MustCompile(`^[\pL\pN._#@~-]{1,200}$`)
)

// Clean gives a probe as somebody typed it in its one spelling. The address may be the application's URL,
// whose path then names the application, and the agent may be a port alone.
func (p Probe) Clean() (Probe, error) {
	address, ok := parseAddress(p.Address)
	if !ok {
		return p, fmt.Errorf("address: %.100q is not an application's address and port, such as 10.0.0.5:8080 or http://10.0.0.5:8080/shop", p.Address)
	}
	p.Address = strings.TrimPrefix(address.Scheme+"://"+address.Host, "http://")
	p.Application = cmp.Or(strings.TrimSpace(p.Application), strings.ReplaceAll(strings.Trim(address.Path, "/"), "/", "--"))
	if p.Application != "" && !applicationID.MatchString(p.Application) {
		return p, fmt.Errorf("application: %.100q is not an id such as shop: up to 200 letters, digits and ._#@~-", p.Application)
	}
	typed := strings.TrimSpace(p.Agent)
	if p.Agent = typed; typed == "" {
		return p, nil
	}
	if port := strings.TrimPrefix(typed, ":"); isPort(port) {
		p.Agent = net.JoinHostPort(address.Hostname(), port)
	}
	agent, ok := parseAddress(p.Agent)
	if !ok || agent.Scheme != "http" || strings.Trim(agent.Path, "/") != "" {
		return p, fmt.Errorf("agent: %.100q is not a port such as %s, or a host and a port", typed, AgentPort)
	}
	if p.Agent = agent.Host; p.Application == "" {
		return p, fmt.Errorf("application: the monitor agent needs its id to find the files: the start of their names, which is mostly the context path, as in %s/shop, or %s for none", p.Address, rootApplication)
	}
	return p, nil
}

func parseAddress(typed string) (address *url.URL, ok bool) {
	text := strings.TrimSpace(typed)
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	address, err := url.Parse(text)
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.User != nil {
		return nil, false
	}
	address.Host = strings.ToLower(address.Host)
	return address, hostName.MatchString(address.Hostname()) && isPort(address.Port())
}

func isPort(text string) bool {
	port, err := strconv.ParseUint(text, 10, 16)
	return err == nil && port > 0 && text[0] != '0'
}

// server is the URL of a clean probe's JVM.
func (p Probe) server() *url.URL {
	if host, secure := strings.CutPrefix(p.Address, "https://"); secure {
		return &url.URL{Scheme: "https", Host: host}
	}
	return &url.URL{Scheme: "http", Host: p.Address}
}

// file is how the names of a switch's files begin.
func (p Probe) file(s supporter) string {
	return p.Application + "_" + p.server().Port() + "_" + s.fileTag
}

// target is how UAV's console names the application in the agent's jobs.
func (p Probe) target() string {
	path := strings.ReplaceAll(p.Application, "--", "/")
	if p.Application == rootApplication {
		path = ""
	}
	return p.server().String() + "/" + path + "---" + p.Application
}
