package settings

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// secret is a stretch of a text that must not be shown.
type secret struct {
	start, end int
	// value is what the stretch says, without YAML's quoting.
	value string
	// isAnchor marks a stretch in which only letters, digits and hyphens can stand.
	isAnchor bool
}

// shownKeys are those outside the rules whose values are shown. Any other value is hidden,
// so that a secret under a misspelt key stays one.
var shownKeys = strings.Fields(`is-default incidents ids text-template textTemplate recovery-text-template recoveryTextTemplate
	target-host target_host target-port target_port username robot-name robot_name group-ids group_ids
	host port tls ca-file insecure-skip-verify from to subject send-recovery`)

// secrets is what a document must not show.
type secrets struct {
	// found is in the order of the text.
	found []secret
	slips []slip
	// strayKeys are no keys, and heads are values without the secret that ran into them.
	strayKeys map[*yaml.Node]bool
	heads     map[*yaml.Node]string
}

func findSecrets(doc document) secrets {
	f := finder{text: doc.text, seen: map[*yaml.Node]bool{}, aliased: map[*yaml.Node]bool{}, lineStarts: []int{0}, columns: map[int][]int{}}
	f.strayKeys, f.heads = map[*yaml.Node]bool{}, map[*yaml.Node]string{}
	if doc.root != nil {
		f.noteAliases(doc.root)
	}
	// These are what YAML counts lines by.
	for _, end := range regexp.MustCompile(`[\n\x{85}\x{2028}\x{2029}]`).FindAllStringIndex(doc.text, -1) {
		f.lineStarts = append(f.lineStarts, end[1])
	}
	f.walk(child(doc.root, "rules"), false)
	f.walk(child(doc.root, "composite-rules"), false)
	f.walk(doc.root, true)
	f.searchComments()
	slices.SortStableFunc(f.found, func(a, b secret) int { return cmp.Compare(a.start, b.start) })
	var distinct []secret
	for _, s := range f.found {
		if last := len(distinct) - 1; last < 0 || s.start >= distinct[last].end {
			distinct = append(distinct, s)
		}
	}
	f.found = distinct
	return f.secrets
}

type finder struct {
	secrets
	text       string
	lineStarts []int
	// columns holds the offsets of each line's characters, as far as they were needed.
	columns       map[int][]int
	seen, aliased map[*yaml.Node]bool
}

func (f *finder) walk(node *yaml.Node, hide bool) {
	if node == nil || f.seen[node] {
		return
	}
	f.seen[node] = true
	switch node.Kind {
	case yaml.AliasNode:
		f.walk(node.Alias, hide)
	case yaml.MappingNode:
		for pair := range slices.Chunk(node.Content, 2) {
			key := strings.TrimSpace(pair[0].Value)
			f.hideKey(pair[0], pair[1], hide)
			hidden := hides(key, pair[1], hide)
			switch {
			case key == "tags" && !hide:
				f.seen[pair[1]] = true // they go into messages, whatever they are called
			case key == "headers" && hidden:
				f.hideValues(pair[1])
			case hidden:
				f.hideCutValue(pair[0], pair[1])
			case hide && !strings.HasSuffix(strings.ToLower(key), "template"):
				f.hideTail(pair[1])
			}
			f.walk(pair[1], hidden)
		}
	case yaml.SequenceNode:
		for _, item := range node.Content {
			if hide && isEmpty(item) {
				f.hideComment(item, f.offset(item))
			}
			f.walk(item, hide)
		}
	case yaml.ScalarNode:
		if hide {
			f.hideProperties(node)
		}
		if hide && !isNull(node) && strings.TrimSpace(node.Value) != "" && !bareOrigin.MatchString(node.Value) {
			start, end := f.extent(node)
			f.found = append(f.found, secret{start: start, end: end, value: node.Value})
		}
	}
}

// hookKey finds a hook that is indented too far, and so lies among the rules.
var hookKey = regexp.MustCompile(`(?i)^(\w+hooks?|(recovery-)?urls|headers|password|[\w-]*secret|integration-?keys)$`)

func hides(key string, value *yaml.Node, hiding bool) bool {
	isMap := value.Kind == yaml.MappingNode
	if !hiding {
		return hookKey.MatchString(key) || key == "hooks" && isMap
	}
	// A hook may be named like a harmless key.
	return isMap || !slices.Contains(shownKeys, key)
}

func (f *finder) hideValues(headers *yaml.Node) {
	for i := 1; headers.Kind == yaml.MappingNode && i < len(headers.Content); i += 2 {
		f.walk(headers.Content[i], true)
	}
}

var (
	bareOrigin = regexp.MustCompile(`^https?://[\w.:\[\]-]+/?$`)
	// properties are the anchor and the tag that may stand before a value.
	properties   = regexp.MustCompile(`^(?:[&!]\S*\s+(?:#.*\s+)*)*`)
	quotedScalar = regexp.MustCompile(`^(?:"(?:[^"\\]|\\(?s:.))*"|'(?:[^']|'')*')`)
)

// offset turns a node's line and column into bytes.
func (f *finder) offset(node *yaml.Node) int {
	columns := f.columns[node.Line]
	if columns == nil {
		columns = []int{f.lineStarts[min(node.Line, len(f.lineStarts))-1]}
	}
	for len(columns) < node.Column {
		last := columns[len(columns)-1]
		_, size := utf8.DecodeRuneInString(f.text[last:])
		columns = append(columns, last+size)
	}
	f.columns[node.Line] = columns
	return columns[node.Column-1]
}

// extent finds a scalar in the text, with its quotes or its block header.
func (f *finder) extent(node *yaml.Node) (start, end int) {
	start = f.offset(node)
	start += len(properties.FindString(f.text[start:]))
	if quoted := quotedScalar.FindString(f.text[start:]); quoted != "" {
		return start, start + len(quoted)
	}
	end = start
	if node.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0 {
		end += strings.IndexByte(f.text[start:], '\n') + 1
	}
	// Without quotes there are no escapes: only blanks differ between the text and the value.
	for _, r := range node.Value {
		if index := strings.IndexRune(f.text[end:], r); index >= 0 && !unicode.IsSpace(r) {
			end += index + utf8.RuneLen(r)
		}
	}
	return start, end
}

var (
	comment = regexp.MustCompile(`(?m)(?:^|[ \t])#.*`)
	// In each of these, the first group is what a hook that is commented out would give away.
	commentSecrets = []*regexp.Regexp{
		regexp.MustCompile(`(?i)(?:secret|password|token|authorization|keys?)["']?\s*:\s*(\S(?:.*\S)?)`),
		regexp.MustCompile(`(https?://\S*(?:[?@]|[\w-]{20}|` + maskShape + `)[^\s"'\]},]*)`),
		regexp.MustCompile(`\b([0-9A-Za-z]{32,}|` + maskShape + `)\b`),
	}
)

func (f *finder) searchComments() {
	for _, line := range comment.FindAllStringIndex(f.text, -1) {
		if f.insideQuotes(line[0]) {
			continue
		}
		for _, shape := range commentSecrets {
			for _, match := range shape.FindAllStringSubmatchIndex(f.text[line[0]:line[1]], -1) {
				start, end := line[0]+match[2], line[0]+match[3]
				f.found = append(f.found, secret{start: start, end: end, value: f.text[start:end]})
			}
		}
	}
}

// insideQuotes reports whether a # belongs to a quoted value that began on its line.
func (f *finder) insideQuotes(offset int) bool {
	before := f.text[strings.LastIndexByte(f.text[:offset], '\n')+1 : offset]
	opening := strings.IndexAny(before, `"'`)
	return opening >= 0 && len(quotedScalar.FindString(f.text[offset-len(before)+opening:])) > len(before)-opening
}
