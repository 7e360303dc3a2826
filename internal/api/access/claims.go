package access

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// everybody, in a list of groups, is whoever the provider logs in.
const everybody = "*"

// claims are what a provider says of a person.
type claims map[string]any

// at takes a claim's name, which may be a URL, or else a path such as realm_access.roles.
func (c claims) at(name string) any {
	if value, ok := c[name]; ok {
		return value
	}
	outer, rest, _ := strings.Cut(name, ".")
	if inner, ok := c[outer].(map[string]any); ok {
		return claims(inner).at(rest)
	}
	return nil
}

// texts reads a claim that is one text or a list of them.
func (c claims) texts(name string) (texts []string) {
	values, isList := c.at(name).([]any)
	if !isList {
		values = []any{c.at(name)}
	}
	for _, value := range values {
		if text, ok := value.(string); ok && text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

// admit gives a person their role, or says why they have none.
func (o *OIDC) admit(said claims) (caller, error) {
	text := func(name string) string { value, _ := said[name].(string); return value }
	who := caller{Name: clip(cmp.Or(text("preferred_username"), text("email"), text("sub"))), Via: viaSignOn}
	groups := said.texts(o.GroupsClaim)
	// With many providers, people can type any address into their profile.
	unverified := o.GroupsClaim == "email" && said["email_verified"] != true
	isIn := func(allowed []string) bool {
		return slices.ContainsFunc(allowed, func(group string) bool { return group == everybody || !unverified && slices.Contains(groups, group) })
	}
	switch {
	case isIn(o.AdminGroups):
		who.Role = admin
	case isIn(o.ViewerGroups):
		who.Role = viewer
	case len(groups) == 0:
		return who, fmt.Errorf("%s: the provider sent nothing in the claim %q", who.Name, o.GroupsClaim)
	case unverified:
		return who, fmt.Errorf("%s: the provider has not verified the address", who.Name)
	default:
		return who, fmt.Errorf("%s: the claim %q has %s", who.Name, o.GroupsClaim, clip(strings.Join(groups, ", ")))
	}
	return who, nil
}
