package aggregate

import (
	"strings"
	"sync"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/exception"
)

const (
	maxMessageBytes = 500
	maxStackBytes   = 8000
	// others stands for the message, or the type too, of the errors that are past the limit of kinds.
	others = "(others)"
)

// allowance is a limit for each service and one for all, so that a noisy service leaves the rest their share.
type allowance struct{ each, all int }

var (
	// Past maxKinds, errors are told apart only by their type, and past twice that not at all.
	maxKinds = allowance{1000, 10_000}
	// Past maxStacks only an error that recurs has its stack trace kept, and past twice that none.
	maxStacks = allowance{100, 1000}
)

// usage counts towards an allowance.
type usage struct {
	each map[model.ServiceID]int
	all  int
}

func (u *usage) add(service model.ServiceID) {
	if u.each == nil {
		u.each = map[model.ServiceID]int{}
	}
	u.each[service]++
	u.all++
}

// times says how often a service has used up an allowance.
func (u *usage) times(service model.ServiceID, most allowance) int {
	return max(u.each[service]/most.each, u.all/most.all)
}

// examples keeps one text of each error, and is safe for concurrent use.
type examples struct {
	mutex         sync.Mutex
	of            map[errorKey]*example
	kinds, stacks usage
	// lumped has the services with errors that were not told apart.
	lumped map[model.ServiceID]bool
}

func newExamples() *examples {
	return &examples{of: map[errorKey]*example{}, lumped: map[model.ServiceID]bool{}}
}

type example struct {
	signature signature
	exception.Exception
	varies bool
	// hasStack holds even if Stack was not kept. hasCause is set where it goes on with that of an earlier exception.
	hasStack, hasCause bool
}

// sign gives a signature whose texts are no part of the exception's.
func (e *examples) sign(service model.ServiceID, thrown exception.Exception) signature {
	cut := func(text string) string { return strings.ToValidUTF8(text[:min(len(text), maxMessageBytes)], "") }
	message := cut(strings.TrimSpace(thrown.Message))
	key := errorKey{service, signature{cut(thrown.Type), model.FoldText(message), cut(exception.TopFrame(thrown.Stack))}}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if past := e.kinds.times(service, maxKinds); past > 0 && e.of[key] == nil {
		if key.message, key.frame, e.lumped[service] = others, "", true; past > 1 && e.of[key] == nil {
			key.kind = others
		}
	}
	known, recurs := e.of[key]
	if !recurs {
		key.kind, key.frame = strings.Clone(key.kind), strings.Clone(key.frame)
		known = &example{
			signature: key.signature, Exception: exception.Exception{Message: strings.Clone(message)}, hasStack: thrown.Stack != "", hasCause: exception.HasCause(thrown.Stack),
		}
		e.of[key] = known
		e.kinds.add(service)
	}
	if past := e.stacks.times(service, maxStacks); known.Stack == "" && thrown.Stack != "" && (past == 0 || past == 1 && recurs) {
		known.Stack = model.Clip(thrown.Stack, maxStackBytes)
		e.stacks.add(service)
	}
	known.varies = known.varies || known.Message != message
	return known.signature
}

func (e *examples) bytes() int { return e.kinds.all*3*maxMessageBytes + e.stacks.all*maxStackBytes/2 }

// mayWrap reports whether an exception may be another in new words. One without a stack trace may be any.
func (e *examples) mayWrap(outer errorKey, inner signature) bool {
	text := e.of[outer]
	if text == nil || !text.hasStack || text.hasCause || outer.sameType(inner) {
		return true
	}
	for _, clue := range []string{shortType(inner.kind), inner.message} {
		if len(clue) >= 3 && (strings.Contains(outer.message, clue) || strings.Contains(text.Stack, clue)) {
			return true
		}
	}
	return false
}

// shortType leaves out the package, which one SDK gives and its logging does not. Of "HTTP 404" it leaves the status.
func shortType(kind string) string { return kind[strings.LastIndexAny(kind, ".: ")+1:] }

func (s signature) sameType(other signature) bool { return shortType(s.kind) == shortType(other.kind) }
