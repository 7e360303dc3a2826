// Package sources reads the configuration servers that SkyWalking's OAP reads, each by the few calls that it takes.
// None holds a connection between two reads, so a server's restart needs no handling.
package sources

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/base/dynamic"
)

// The kinds of source, by their names in SW_CONFIGURATION.
const (
	Etcd       = "etcd"
	ZooKeeper  = "zookeeper"
	GRPC       = "grpc"
	Consul     = "consul"
	Nacos      = "nacos"
	Apollo     = "apollo"
	ConfigMaps = "k8s-configmap"
)

const (
	// endpointTimeout is for all keys of one endpoint.
	endpointTimeout = 5 * time.Second
	// maxAnswerBytes bounds one answer, which may hold every key.
	maxAnswerBytes = 32 << 20
)

// Settings say where a source is. Each kind reads the fields that it has a use for.
type Settings struct {
	Kind      string
	Endpoints []*url.URL
	// TLS is for endpoints with the scheme https. It may be nil.
	TLS *tls.Config

	Namespace, Group, Cluster, AppID, LabelSelector            string
	Username, Password, Token, TokenFile, AccessKey, SecretKey string
}

// Where tells the addresses and what narrows the search there, without any credentials.
func (s Settings) Where() string {
	var parts []string
	for _, endpoint := range s.Endpoints {
		parts = append(parts, endpoint.Host+endpoint.Path)
	}
	for _, place := range [][2]string{{"namespace", s.Namespace}, {"group", s.Group}, {"cluster", s.Cluster}, {"app id", s.AppID}, {"labels", s.LabelSelector}} {
		if place[1] != "" {
			parts = append(parts, place[0]+" "+place[1])
		}
	}
	return strings.Join(parts, ", ")
}

// reader reads the keys from one of a source's endpoints.
type reader func(ctx context.Context, endpoint *url.URL, keys []string) (map[string]string, error)

// New connects to nothing. The source is not safe for concurrent use.
func New(s Settings) (dynamic.Source, error) {
	web := newWeb(s.TLS)
	read, known := map[string]reader{
		Etcd:       (&etcd{Settings: s, web: web}).read,
		ZooKeeper:  zooKeeper{s}.read,
		GRPC:       (&dcs{Settings: s, table: map[string]string{}}).read,
		Consul:     consul{s, web}.read,
		Nacos:      (&nacos{Settings: s, web: web}).read,
		Apollo:     apollo{s, web}.read,
		ConfigMaps: configMaps{s, web}.read,
	}[s.Kind]
	if !known || len(s.Endpoints) == 0 {
		return nil, fmt.Errorf("%q is no source with an endpoint", s.Kind)
	}
	return &cluster{endpoints: s.Endpoints, read: read, web: web}, nil
}

// cluster reads from the first endpoint that answers, beginning with the one that last did.
type cluster struct {
	endpoints []*url.URL
	read      reader
	web       web
	current   int
}

func (c *cluster) Read(ctx context.Context, keys []string) (map[string]string, error) {
	defer c.web.CloseIdleConnections()
	failures := make([]string, len(c.endpoints))
	for range c.endpoints {
		endpoint := c.endpoints[c.current]
		attempt, cancel := context.WithTimeout(ctx, endpointTimeout)
		texts, err := c.read(attempt, endpoint, keys)
		if cancel(); err == nil {
			return texts, nil
		}
		failures[c.current] = endpoint.Host + ": " + cause(err).Error()
		c.current = (c.current + 1) % len(c.endpoints)
	}
	return nil, errors.New(strings.Join(failures, "; "))
}

// cause drops the URL, which may hold a token, and the local port, which would make each failure a new one.
func cause(err error) error {
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return fmt.Errorf("no answer within %s", endpointTimeout)
	}
	if failed, ok := errors.AsType[*net.OpError](err); ok {
		return failed.Err
	}
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err
	}
	return err
}

// eachKey collects the keys of a server that gives one at a time. get gives "" for one that is missing.
func eachKey(keys []string, get func(key string) (string, error)) (map[string]string, error) {
	texts := map[string]string{}
	for _, key := range keys {
		text, err := get(key)
		if err != nil {
			return nil, err
		}
		if text != "" {
			texts[key] = text
		}
	}
	return texts, nil
}

// pick takes the keys from a server that gives all it has.
func pick(all map[string]string, keys []string) (map[string]string, error) {
	return eachKey(keys, func(key string) (string, error) { return all[key], nil })
}

// ParseEndpoints reads a list with commas, of URLs or of hosts with or without a port.
func ParseEndpoints(list, defaultPort string) (endpoints []*url.URL, err error) {
	for item := range strings.SplitSeq(list, ",") {
		if item = strings.TrimSpace(item); item == "" {
			continue
		}
		isURL := strings.Contains(item, "://")
		if !isURL {
			item = "http://" + item
		}
		endpoint, err := url.Parse(item)
		// The item is not quoted, since it may hold a password.
		if err != nil || endpoint.Hostname() == "" || endpoint.Scheme != "http" && endpoint.Scheme != "https" || endpoint.RawQuery != "" ||
			strings.Contains(endpoint.Path, "@") {
			return nil, fmt.Errorf("address %d is neither host:port nor an http:// or https:// URL without a query", len(endpoints)+1)
		}
		if endpoint.Port() == "" && !isURL {
			endpoint.Host = net.JoinHostPort(endpoint.Hostname(), defaultPort)
		}
		endpoint.Path = strings.TrimRight(endpoint.Path, "/")
		endpoints = append(endpoints, endpoint)
	}
	return endpoints, nil
}
