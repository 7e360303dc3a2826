package harness

import (
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

// TestMain doubles as a program with a race, which then fails for another reason.
func TestMain(m *testing.M) {
	if os.Getenv("RACE_ON_PURPOSE") == "" {
		os.Exit(m.Run())
	}
	var count int
	written := make(chan struct{})
	go func() {
		count++
		close(written)
	}()
	count++
	<-written
	os.Exit(count)
}

type recordedErrors struct {
	testing.TB
	text string
}

func (r *recordedErrors) Errorf(format string, args ...any) { r.text += fmt.Sprintf(format, args...) }

func TestARaceInTheBinaryFailsTheTest(t *testing.T) {
	if build, _ := debug.ReadBuildInfo(); !slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("this needs go test -race")
	}
	var recorded recordedErrors
	t.Run("racy", func(t *testing.T) {
		recorded.TB = t
		assert.Error(t, New(&recorded, Program(os.Args[0]), Env("RACE_ON_PURPOSE=1")).Command().Run())
	})
	assert.Contains(t, recorded.text, "DATA RACE")
}
