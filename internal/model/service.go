package model

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// UnknownService names a resource that names no service, as OpenTelemetry's SDKs do.
const UnknownService = "unknown_service"

// ServiceID tells services apart. A bare name, in a route or a filter, covers all that bear it.
type ServiceID struct{ Name, Group, Environment string }

// Unset, as a filter's group or environment, selects the services that have none.
const Unset = "-"

// Covers reads s as a filter, in which an empty part selects everything.
func (s ServiceID) Covers(other ServiceID) bool {
	return (s.Name == "" || s.Name == other.Name) && Selects(s.Group, other.Group) && Selects(s.Environment, other.Environment)
}

// Selects reports whether a filter's group or environment takes that of a service.
func Selects(wanted, actual string) bool {
	return wanted == "" || SameText(wanted, cmp.Or(actual, Unset))
}

// Alone gives the filter that covers s and none of its namesakes.
func (s ServiceID) Alone() ServiceID {
	return ServiceID{s.Name, cmp.Or(s.Group, Unset), cmp.Or(s.Environment, Unset)}
}

// Identify gives the service of a resource.
func Identify(resource pcommon.Map) ServiceID {
	return ServiceID{Service(resource), Group(resource), Environment(resource)}
}

// workloadKeys name a pod's owner, which stands in for a service that has no name.
var workloadKeys = []string{AttrK8SDeploymentName, AttrK8SStatefulSetName, AttrK8SDaemonSetName, AttrK8SCronJobName, AttrK8SJobName}

// Service gives the name of a resource's service.
func Service(resource pcommon.Map) string {
	name := firstText(resource, AttrService)
	if isUnnamed(name) {
		return cmp.Or(firstText(resource, workloadKeys...), name, UnknownService)
	}
	return name
}

// ServiceOf gives the Service of a span's or a line's resource.
func ServiceOf(item Item) string {
	name := ResourceText(item, AttrService)
	if isUnnamed(name) {
		return cmp.Or(ResourceText(item, workloadKeys...), name, UnknownService)
	}
	return name
}

func isUnnamed(service string) bool {
	return service == "" || strings.HasPrefix(service, UnknownService)
}

// EnvironmentKeys are the resource attributes that can name an environment, best first.
var EnvironmentKeys = []string{AttrDeploymentEnvironmentName, AttrDeploymentEnvironment}

// Environment gives a resource's environment, or "".
func Environment(resource pcommon.Map) string { return firstText(resource, EnvironmentKeys...) }

// EnvironmentOf gives the environment of a span's or a line's resource, or "".
func EnvironmentOf(item Item) string { return ResourceText(item, EnvironmentKeys...) }

// ResourceText gives the first of these resource attributes that has a value, or "".
func ResourceText(item Item, keys ...string) string {
	for _, key := range keys {
		if text, _ := item.ResourceAttribute(key); text != "" {
			return text
		}
	}
	return ""
}

// GroupInName gives the part before "::" in a SkyWalking service's name, or "".
func GroupInName(service string) string {
	if group, _, grouped := strings.Cut(service, "::"); grouped {
		return group
	}
	return ""
}

// Machine names what "localhost" means to a resource. The pods of a service go by the service,
// since each has the same sidecars, and so does a resource that names no host.
func Machine(resource pcommon.Map) string {
	if firstText(resource, AttrK8SPodName) != "" {
		return Service(resource)
	}
	// SkyWalking's agents name an instance uuid@ip, and UAV's ip:port.
	_, host, _ := strings.Cut(Instance(resource), "@")
	if address, port := SplitAddress(Instance(resource)); host == "" && port != "" {
		host = address
	}
	return cmp.Or(firstText(resource, AttrHostName), host, firstText(resource, AttrHostID), Service(resource))
}

// KubernetesNamespace gives the namespace in which a resource looks up a host without a domain, or "".
func KubernetesNamespace(resource pcommon.Map) string {
	return firstText(resource, AttrK8SNamespaceName)
}

// MachineOf gives the Machine of a span's resource.
func MachineOf(span View) string {
	resource := pcommon.NewMap()
	for _, key := range slices.Concat([]string{AttrService}, workloadKeys, InstanceKeys) {
		if value, ok := span.ResourceAttribute(key); ok {
			resource.PutStr(key, value)
		}
	}
	return Machine(resource)
}

// IsLoopback reports whether a host, with or without a port, is the caller's own machine.
func IsLoopback(address string) bool {
	host, _ := SplitAddress(address)
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.IsLoopback() || ip.IsUnspecified()
	}
	return strings.EqualFold(host, "localhost") || strings.HasPrefix(host, "/") // a Unix socket
}

// InstanceKeys are the resource attributes that can name an instance, best first.
var InstanceKeys = []string{AttrInstance, AttrK8SPodName, AttrHostName, AttrContainerID}

// Instance gives the instance that a resource names, or "".
func Instance(resource pcommon.Map) string { return firstText(resource, InstanceKeys...) }

// Group gives a resource's application group, or "".
func Group(resource pcommon.Map) string { return firstText(resource, AttrGroup) }

// Protocol gives the protocol in which a resource's data arrived.
func Protocol(resource pcommon.Map) string {
	switch protocol := firstText(resource, AttrProtocol); protocol {
	case ProtocolSkyWalking, ProtocolUAV:
		return protocol
	default:
		return ProtocolOTLP
	}
}

func firstText(attributes pcommon.Map, keys ...string) string {
	for _, key := range keys {
		if value, ok := attributes.Get(key); ok {
			if text := value.AsString(); text != "" {
				return text
			}
		}
	}
	return ""
}
