package grouping

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
)

// maxRoutes bounds a service's routes, which a new name is compared with one by one.
const maxRoutes = 500

// route is a path with variables that a service has reported.
type route struct {
	path     string
	segments []segment
	// stated is set where it came as http.route. Such instrumentation gives every routed request its route.
	stated bool
}

// segment is a literal, which is its prefix, or a variable with what stands around it, as in v{major} and {name}.json.
type segment struct {
	prefix, suffix string
	isVariable     bool
}

// parseSegment knows the spellings of the common frameworks: {id}, :id, <int:id> and [id].
func parseSegment(text string) segment {
	if len(text) < 2 || strings.Contains(text, "*") || strings.Contains(text, "...") {
		return segment{prefix: text} // a catch-all would swallow every other path
	}
	if text[0] == ':' {
		// Further variables, patterns and optional parts, as in :id(.:format), are all the variable's.
		if dot := strings.IndexByte(text, '.'); dot > 1 && !strings.ContainsAny(text[1:], ":(?") {
			return segment{suffix: text[dot:], isVariable: true}
		}
		return segment{isVariable: true}
	}
	first, last := strings.IndexAny(text, "{<["), strings.LastIndexAny(text, "}>]")
	if first < 0 || last < first {
		return segment{prefix: text}
	}
	return segment{text[:first], text[last+1:], true}
}

// compareSegments puts the one that says more last.
func compareSegments(a, b segment) int {
	if a.isVariable != b.isVariable {
		if a.isVariable {
			return -1
		}
		return 1
	}
	return cmp.Compare(len(a.prefix)+len(a.suffix), len(b.prefix)+len(b.suffix))
}

func splitPath(path string) []string { return strings.Split(strings.Trim(path, "/"), "/") }

// parseRoute reports false for a path without variables.
func parseRoute(path string, stated bool) (route, bool) {
	// Django and ASP.NET write their routes without the first slash.
	if !stated && !strings.HasPrefix(path, "/") || !strings.ContainsAny(path, "{:<[") {
		return route{}, false
	}
	r, variable := route{path: strings.Clone(path), stated: stated}, false
	for _, text := range splitPath(r.path) {
		parsed := parseSegment(text)
		r.segments, variable = append(r.segments, parsed), variable || parsed.isVariable
	}
	return r, variable
}

// fits reports whether a path is an instance of the route. In a name that may be a route
// itself, such as /users/me, a variable stands for anything but a plain word.
func (r *route) fits(segments []string, mayBeRoute bool) bool {
	return slices.EqualFunc(r.segments, segments, func(wanted segment, text string) bool {
		if !wanted.isVariable {
			return text == wanted.prefix
		}
		value, hasPrefix := strings.CutPrefix(text, wanted.prefix)
		value, hasSuffix := strings.CutSuffix(value, wanted.suffix)
		return hasPrefix && hasSuffix && value != "" && (!mayBeRoute || r.stated || !parseSegment(text).isVariable && !isWord(value))
	})
}

func isWord(segment string) bool {
	return segment[0] >= 'a' && !strings.ContainsFunc(segment, func(r rune) bool { return r > 'z' || r == '%' || r == '@' || unicode.IsDigit(r) })
}

// bestRoute gives the route that fits, or nil. As in most routers, an earlier literal beats a variable.
func bestRoute(routes []route, path string, mayBeRoute bool) (best *route) {
	if len(routes) == 0 || !strings.HasPrefix(path, "/") {
		return nil
	}
	segments := splitPath(withoutQuery(path))
	for i := range routes {
		if r := &routes[i]; r.fits(segments, mayBeRoute) && (best == nil || slices.CompareFunc(r.segments, best.segments, compareSegments) > 0) {
			best = r
		}
	}
	return best
}
