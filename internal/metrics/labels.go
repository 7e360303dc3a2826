package metrics

// LabelKeys lists what the entities of a scope can be grouped by.
func (s Scope) LabelKeys() []string {
	service := []string{"service", "group", "environment"}
	switch s {
	case ScopeService:
		return service
	case ScopeInstance:
		return append(service, "instance")
	case ScopeEndpoint:
		return append(service, "endpoint")
	case ScopeServiceRelation:
		return append(service, "callee")
	case ScopeInstanceRelation:
		return append(service, "instance", "callee", "callee_instance")
	case ScopeEndpointRelation:
		return append(service, "endpoint", "callee", "callee_endpoint")
	default:
		return []string{}
	}
}

// LabelValue gives the value of one of its scope's LabelKeys. In a relation, the service is the caller.
func (e Entity) LabelValue(key string) string {
	switch key {
	case "service":
		return e.Source.Service
	case "group":
		return e.Source.Group
	case "environment":
		return e.Source.Environment
	case "instance", "endpoint":
		return e.Source.Member
	case "callee":
		return e.Dest.Service
	default:
		return e.Dest.Member
	}
}
