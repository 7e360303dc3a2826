package graphqlapi

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/spoor-apm/spoor/internal/api"
)

// The limits on a document, with its fragments spread.
const (
	maxTokens = 50_000
	// maxDepth leaves room for the usual introspection query. The protocol's own types go 8 deep.
	maxDepth = 20
	// maxFields is OAP's limit on complexity.
	maxFields = 3000
	// With maxRepeats and maxAliasBytes, aliases cannot make an answer many times the size of what was read for it.
	maxRepeats    = 4
	maxAliasBytes = 128
)

// checkDocument refuses what costs too much or what Spoor lacks, before anything is read. The executor does not show its own syntax tree.
func checkDocument(text string) error {
	document, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: text}, maxTokens)
	if err != nil {
		return api.BadRequest("the query cannot be read: %.500s", err)
	}
	walk := documentWalk{fragments: document.Fragments}
	for _, operation := range document.Operations {
		if err := walk.selections(operation.SelectionSet, nil, 0); err != nil {
			return err
		}
	}
	return nil
}

type documentWalk struct {
	fragments       ast.FragmentDefinitionList
	fields, spreads int
}

// place is where a field's value comes from, under whichever aliases.
type place struct {
	aliases  map[string]bool
	children map[string]*place
}

func tooCostly(format string, args ...any) error {
	return &api.Error{Status: http.StatusBadRequest, Code: "too_costly", Message: fmt.Sprintf(format, args...)}
}

// selections takes the place and the aliases that lead to them, which are nil and none at the root.
func (w *documentWalk) selections(set ast.SelectionSet, parent *place, depth int, aliases ...string) (err error) {
	for _, selection := range set {
		switch selection := selection.(type) {
		case *ast.Field:
			err = w.field(selection, parent, depth+1, append(slices.Clip(aliases), selection.Alias))
		case *ast.InlineFragment:
			err = w.selections(selection.SelectionSet, parent, depth, aliases...)
		case *ast.FragmentSpread:
			if w.spreads++; w.spreads > maxFields {
				return tooCostly("the query spreads fragments more than %d times, or one into itself", maxFields)
			}
			if fragment := w.fragments.ForName(selection.Name); fragment != nil {
				err = w.selections(fragment.SelectionSet, parent, depth, aliases...)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *documentWalk) field(field *ast.Field, parent *place, depth int, aliases []string) error {
	here := &place{map[string]bool{}, map[string]*place{}}
	if parent != nil {
		here = cmp.Or(parent.children[field.Name], here)
		parent.children[field.Name] = here
	} else if lack := lackBehind(field.Name); lack != "" {
		return &api.Error{Status: http.StatusBadRequest, Code: "not_served", Message: fmt.Sprintf("%.100s is not served: Spoor has no %s", field.Name, lack)}
	}
	here.aliases[strings.Join(aliases, ".")] = true
	switch w.fields++; {
	case w.fields > maxFields:
		return tooCostly("the query has more than %d fields", maxFields)
	case depth > maxDepth:
		return tooCostly("the query is more than %d fields deep", maxDepth)
	case len(field.Alias) > maxAliasBytes:
		return tooCostly("a name or an alias is longer than %d characters", maxAliasBytes)
	case len(here.aliases) > maxRepeats:
		return tooCostly("the query asks for one %s under more than %d aliases", field.Name, maxRepeats)
	}
	return w.selections(field.SelectionSet, here, depth, aliases...)
}
