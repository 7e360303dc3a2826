package configsourceextension

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/base/dynamic/sources"
)

const serviceAccount = "/var/run/secrets/kubernetes.io/serviceaccount/"

// origin is where a key's value comes from if the key is left out: the first of the variables that is set, or else fallback.
type origin struct {
	variables []string
	fallback  string
}

func from(fallback string, variables ...string) origin { return origin{variables, fallback} }

// origins has the keys that each source takes. The port, which is for endpoints without one, is no key.
var origins = map[string]map[string]origin{
	sources.GRPC: {
		"endpoints": from("", "SW_DCS_SERVER_HOST"),
		"port":      from("80", "SW_DCS_SERVER_PORT"),
		"period":    from("20", "SW_DCS_PERIOD"),
		"cluster":   from("SkyWalking", "SW_DCS_CLUSTER_NAME"),
	},
	sources.Etcd: {
		"endpoints": from("localhost", "SW_CONFIG_ETCD_ENDPOINTS", "SW_CONFIG_ETCD_SERVER_ADDR"),
		"port":      from("2379"),
		"period":    from("60", "SW_CONFIG_ETCD_PERIOD"),
		"namespace": from("/skywalking", "SW_CONFIG_ETCD_NAMESPACE"),
		"group":     from("", "SW_CONFIG_ETCD_GROUP"),
		"username":  from("", "SW_CONFIG_ETCD_USER"),
		"password":  from("", "SW_CONFIG_ETCD_PASSWORD", "SW_CONFIG_ETCD_password"),
	},
	sources.ZooKeeper: {
		"endpoints": from("localhost", "SW_CONFIG_ZK_HOST_PORT"),
		"port":      from("2181"),
		"period":    from("60", "SW_CONFIG_ZK_PERIOD"),
		"namespace": from("/default", "SW_CONFIG_ZK_NAMESPACE"),
	},
	sources.Consul: {
		// OAP's default is a placeholder, which is somebody's public address.
		"endpoints": from("", "SW_CONFIG_CONSUL_HOST_AND_PORTS"),
		"port":      from("8500"),
		"period":    from("60", "SW_CONFIG_CONSUL_PERIOD"),
		"token":     from("", "SW_CONFIG_CONSUL_ACL_TOKEN"),
	},
	sources.Nacos: {
		"endpoints":  from("127.0.0.1", "SW_CONFIG_NACOS_SERVER_ADDR"),
		"port":       from("8848", "SW_CONFIG_NACOS_SERVER_PORT"),
		"period":     from("60", "SW_CONFIG_NACOS_PERIOD"),
		"namespace":  from("", "SW_CONFIG_NACOS_SERVER_NAMESPACE"),
		"group":      from("skywalking", "SW_CONFIG_NACOS_SERVER_GROUP"),
		"username":   from("", "SW_CONFIG_NACOS_USERNAME"),
		"password":   from("", "SW_CONFIG_NACOS_PASSWORD"),
		"access_key": from("", "SW_CONFIG_NACOS_ACCESSKEY"),
		"secret_key": from("", "SW_CONFIG_NACOS_SECRETKEY"),
	},
	sources.Apollo: {
		"endpoints":  from("localhost", "SW_CONFIG_APOLLO"),
		"port":       from("8080"),
		"period":     from("5", "SW_CONFIG_APOLLO_PERIOD"),
		"namespace":  from("application"),
		"cluster":    from("default", "SW_CONFIG_APOLLO_CLUSTER"),
		"app_id":     from("skywalking", "SW_CONFIG_APOLLO_APP_ID"),
		"secret_key": from("", "APOLLO_ACCESS_KEY_SECRET", "APOLLO_ACCESSKEY_SECRET"), // those of Apollo's client
	},
	sources.ConfigMaps: {
		"endpoints":      from(""),
		"port":           from("443", "KUBERNETES_SERVICE_PORT"),
		"period":         from("60", "SW_CONFIG_CONFIGMAP_PERIOD"),
		"namespace":      from("default", "SW_CLUSTER_K8S_NAMESPACE"),
		"label_selector": from("app=collector,release=skywalking", "SW_CLUSTER_K8S_LABEL"),
		"token_file":     from(""),
	},
}

// plan is a configuration with its variables filled in. Its Kind is empty where there is nothing to read.
type plan struct {
	sources.Settings
	period time.Duration
	caFile string
}

func (c *Config) resolve() (p plan, err error) {
	kind := strings.ToLower(strings.TrimSpace(c.Source))
	if kind == "" || kind == "none" || kind == "-" {
		return p, nil
	}
	keys := origins[kind]
	if keys == nil {
		return p, fmt.Errorf("source: %q is not one of none, %s", c.Source, strings.Join(slices.Sorted(maps.Keys(origins)), ", "))
	}
	p.Kind, p.caFile = kind, c.TLS.CAFile
	var endpoints, port, seconds string
	var problems []error
	fill := func(into *string, key, given string) {
		if _, takes := keys[key]; given != "" && !takes {
			problems = append(problems, fmt.Errorf("%s: the source %s has no use for it", key, kind))
		}
		*into = cmp.Or(given, keys[key].value())
	}
	fill(&endpoints, "endpoints", strings.Join(c.Endpoints, ","))
	fill(&port, "port", "")
	fill(&seconds, "period", "")
	fill(&p.Namespace, "namespace", c.Namespace)
	fill(&p.Group, "group", c.Group)
	fill(&p.Cluster, "cluster", c.Cluster)
	fill(&p.AppID, "app_id", c.AppID)
	fill(&p.LabelSelector, "label_selector", c.LabelSelector)
	fill(&p.Username, "username", c.Username)
	fill(&p.Password, "password", string(c.Password))
	fill(&p.Token, "token", string(c.Token))
	fill(&p.TokenFile, "token_file", c.TokenFile)
	fill(&p.AccessKey, "access_key", c.AccessKey)
	fill(&p.SecretKey, "secret_key", string(c.SecretKey))
	if p.period = c.Period; p.period == 0 {
		count, _ := strconv.ParseInt(seconds, 10, 32)
		p.period = time.Duration(count) * time.Second
	}
	if p.period < 100*time.Millisecond || p.period > 24*time.Hour {
		problems = append(problems, fmt.Errorf("period must be from 100ms to 24h, and %s a whole number of seconds", keys["period"].variables[0]))
	}
	if _, err = strconv.ParseUint(port, 10, 16); err != nil {
		problems = append(problems, fmt.Errorf("%s: %q is not a port", keys["port"].variables[0], port))
	}
	switch host := os.Getenv("KUBERNETES_SERVICE_HOST"); {
	case kind == sources.Etcd:
		c.followOAPsEtcd(&p)
	case kind == sources.ConfigMaps && endpoints == "" && host != "":
		endpoints = "https://" + net.JoinHostPort(host, port)
		p.TokenFile, p.caFile = cmp.Or(p.TokenFile, serviceAccount+"token"), cmp.Or(p.caFile, serviceAccount+"ca.crt")
	}
	return p, errors.Join(append(problems, p.setEndpoints(endpoints, port))...)
}

func (p *plan) setEndpoints(list, port string) (err error) {
	name := strings.Join(append([]string{"endpoints"}, origins[p.Kind]["endpoints"].variables...), " or ")
	if p.Endpoints, err = sources.ParseEndpoints(list, port); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	// A configuration for a pod is also validated outside of one.
	if len(p.Endpoints) == 0 && p.Kind != sources.ConfigMaps {
		return fmt.Errorf("%s must give the server's address", name)
	}
	for _, endpoint := range p.Endpoints {
		switch isWeb := p.Kind != sources.ZooKeeper && p.Kind != sources.GRPC; {
		case p.Kind == sources.ZooKeeper && endpoint.Scheme == "https":
			return fmt.Errorf("%s: ZooKeeper is read without TLS", name)
		case !isWeb && endpoint.Port() == "":
			endpoint.Host = net.JoinHostPort(endpoint.Hostname(), port)
		}
	}
	return nil
}

// followOAPsEtcd applies what OAP's variables mean together.
func (c *Config) followOAPsEtcd(p *plan) {
	if namespace, set := os.LookupEnv("SW_CONFIG_ETCD_NAMESPACE"); set && namespace == "" && c.Namespace == "" {
		p.Namespace = ""
	}
	if c.Username == "" && !strings.EqualFold(from("", "SW_CONFIG_ETCD_AUTHENTICATION").value(), "true") {
		p.Username = ""
	}
	// Up to 8.6 OAP had other variables, and read the v2 store.
	if len(c.Endpoints) > 0 || os.Getenv("SW_CONFIG_ETCD_ENDPOINTS") != "" {
		p.Group = c.Group
	} else if os.Getenv("SW_CONFIG_ETCD_SERVER_ADDR") != "" {
		p.Group = cmp.Or(p.Group, "skywalking")
	}
}

func (o origin) value() string {
	for _, name := range o.variables {
		// OAP's application.yml has "" as defaults, which people copy.
		if value := strings.TrimSpace(os.Getenv(name)); value != "" && value != `""` {
			return value
		}
	}
	return o.fallback
}
