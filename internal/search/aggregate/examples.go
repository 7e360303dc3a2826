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
	// maxStacks is how many kinds of error have a stack trace kept.
	maxStacks = 1000
	// Past maxKinds, further ones are told apart only by their service and type, and past twice that only by their service.
	maxKinds = 5000
	others   = "(others)"
)

// examples keeps one text of each error, and is safe for concurrent use.
type examples struct {
	mutex sync.Mutex
	of    map[errorKey]*example
}

type example struct {
	signature signature
	exception.Exception
	varies bool
	// hasCause is set where the stack trace goes on with that of an earlier exception.
	hasCause bool
}

// sign gives a signature whose texts are no part of the exception's.
func (e *examples) sign(service model.ServiceID, thrown exception.Exception) signature {
	cut := func(text string) string { return strings.ToValidUTF8(text[:min(len(text), maxMessageBytes)], "") }
	message := cut(strings.TrimSpace(thrown.Message))
	key := errorKey{service, signature{cut(thrown.Type), model.FoldText(message), cut(exception.TopFrame(thrown.Stack))}}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.of[key] == nil && len(e.of) >= maxKinds {
		key.message, key.frame, thrown.Stack = others, "", ""
	}
	if e.of[key] == nil && len(e.of) >= 2*maxKinds {
		key.kind = others
	}
	known := e.of[key]
	if known == nil {
		key.kind, key.frame = strings.Clone(key.kind), strings.Clone(key.frame)
		known = &example{signature: key.signature, Exception: exception.Exception{Message: strings.Clone(message)}}
		if len(e.of) < maxStacks {
			known.Stack = model.Clip(thrown.Stack, maxStackBytes)
		}
		known.hasCause = exception.HasCause(thrown.Stack)
		e.of[key] = known
	}
	known.varies = known.varies || known.Message != message
	return known.signature
}

// mayWrap reports whether an exception may be another in new words. One without a stack trace may be any.
func (e *examples) mayWrap(outer errorKey, inner signature) bool {
	text := e.of[outer]
	if text == nil || text.Stack == "" || text.hasCause || outer.sameType(inner) {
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
