package alarm

import (
	"encoding/json"
	"regexp"
	"strconv"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics"
)

// Placeholders are what a rule's message may ask for.
var Placeholders = []string{"{name}", "{id}", "{minutes}"}

// Message is the rule's wording about the alarm's entity, as SkyWalking would give it.
func (a Alarm) Message() string { return a.fill(a.Wording, a.Entity.Name()) }

// Text is the message for people. A call from outside comes from "User", not from "User in User".
func (a Alarm) Text() string {
	name, caller := a.Entity.Name(), a.Entity.Source
	if IsRelation(a.Entity.Scope) && caller.Virtual && caller.Member == caller.Service {
		callee := metrics.Entity{Scope: a.Entity.Scope - metrics.ScopeServiceRelation + metrics.ScopeService, Source: a.Entity.Dest}
		name = caller.Service + " to " + callee.Name()
	}
	return a.TextAbout(name)
}

var typedEscapes = regexp.MustCompile(`(\\[nrt"\\/]|\\u[0-9a-fA-F]{4})+`)

// TextAbout lets escapes such as \n that the rule's author typed take effect. The name is given apart so that a hook can escape it.
func (a Alarm) TextAbout(name string) string {
	return a.fill(typedEscapes.ReplaceAllStringFunc(a.Wording, func(escapes string) (plain string) {
		if json.Unmarshal([]byte(`"`+escapes+`"`), &plain) != nil {
			return escapes
		}
		return plain
	}), name)
}

func (a Alarm) fill(wording, name string) string {
	id0, _ := IDs(a.Entity)
	return strings.NewReplacer("{name}", name, "{id}", id0, "{minutes}", strconv.Itoa(a.BadMinutes)).Replace(wording)
}
