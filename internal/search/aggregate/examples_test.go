package aggregate

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/exception"
)

func TestEndlessKindsOfErrorTakeBoundedMemory(t *testing.T) {
	e, service := examples{of: map[errorKey]*example{}}, model.ServiceID{Name: "web"}
	sign := func(n int) signature {
		return e.sign(service, exception.Exception{Type: fmt.Sprint("Failure", n), Message: "refused"})
	}
	for n := range 3 * maxKinds {
		sign(n)
	}
	assert.Len(t, e.of, 2*maxKinds+1)
	assert.Equal(t, signature{kind: "Failure0", message: "refused"}, sign(0))
	assert.Equal(t, signature{kind: fmt.Sprint("Failure", maxKinds), message: others}, sign(maxKinds))
	assert.Equal(t, signature{kind: others, message: others}, sign(2*maxKinds))
}
