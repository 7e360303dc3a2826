// Package yamlnode takes a typed YAML file apart, with errors that name the line.
package yamlnode

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Resolve follows an alias.
func Resolve(node *yaml.Node) *yaml.Node {
	if node != nil && node.Alias != nil {
		return node.Alias
	}
	return node
}

// IsAbsent is true of a key that is left out, or has no value.
func IsAbsent(node *yaml.Node) bool { return node == nil || node.Tag == "!!null" }

// Mapping gives a map's values by key, and refuses any other key.
func Mapping(node *yaml.Node, keys ...string) (map[string]*yaml.Node, error) {
	values := map[string]*yaml.Node{}
	if node = Resolve(node); IsAbsent(node) {
		return values, nil
	} else if node.Kind != yaml.MappingNode {
		return nil, fmt.Errorf("line %d: expected a map with the keys %s", node.Line, strings.Join(keys, " and "))
	}
	for pair := range slices.Chunk(node.Content, 2) {
		key := strings.TrimSpace(pair[0].Value)
		switch {
		case !slices.Contains(keys, key):
			return nil, fmt.Errorf("line %d: unknown key %q; expected %s", pair[0].Line, key, strings.Join(keys, " or "))
		case values[key] != nil:
			return nil, fmt.Errorf("line %d: %s is given twice", pair[0].Line, key)
		}
		values[key] = Resolve(pair[1])
	}
	return values, nil
}

// List gives the entries of a key's list.
func List(node *yaml.Node, key string) ([]*yaml.Node, error) {
	switch {
	case IsAbsent(node):
		return nil, nil
	case node.Kind != yaml.SequenceNode:
		return nil, fmt.Errorf(`line %d: %s must be a list, each entry beginning with "- "`, node.Line, key)
	}
	return node.Content, nil
}

// Scalar gives the text of a key that the parent must have.
func Scalar(parent, node *yaml.Node, key string) (string, error) {
	if node != nil && node.Kind != yaml.ScalarNode {
		return "", fmt.Errorf("line %d: %s must be text; put it in single quotes if it begins with { or [", node.Line, key)
	}
	if node == nil || strings.TrimSpace(node.Value) == "" {
		return "", fmt.Errorf("line %d: %s is missing", parent.Line, key)
	}
	return strings.TrimSpace(node.Value), nil
}
