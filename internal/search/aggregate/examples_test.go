package aggregate

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/exception"
)

func TestEndlessKindsOfErrorTakeBoundedMemory(t *testing.T) {
	e, service := newExamples(), model.ServiceID{Name: "web"}
	sign := func(n int) signature {
		return e.sign(service, exception.Exception{Type: fmt.Sprint("Failure", n), Message: "refused", Stack: "trace"})
	}
	for n := range 3 * maxKinds.each {
		sign(n)
	}
	assert.Len(t, e.of, 2*maxKinds.each+1)
	assert.Equal(t, signature{kind: "Failure0", message: "refused"}, sign(0))
	assert.Equal(t, signature{kind: fmt.Sprint("Failure", maxKinds.each), message: others}, sign(maxKinds.each))
	assert.Equal(t, signature{kind: others, message: others}, sign(2*maxKinds.each))

	late := errorKey{service, signature{kind: fmt.Sprint("Failure", maxStacks.each), message: "refused"}}
	assert.Empty(t, e.of[late].Stack)
	assert.False(t, e.mayWrap(late, signature{kind: "Timeout"}), "a stack that was not kept is still one without a cause")
	sign(maxStacks.each)
	assert.Equal(t, "trace", e.of[late].Stack)
}
