package dynamic

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/testutil/sourcetest"
)

// rig is a collector in which two components follow one key. They refuse a text that says "bad".
type rig struct {
	*testing.T
	server, archive sourcetest.Memory
	feed            *Feed
	inForce         [2]string
	faults          map[string]error
}

func (r *rig) start() {
	r.inForce, r.faults = [2]string{}, map[string]error{}
	r.feed = NewFeed(Settings{
		Source: &r.server, Name: "etcd", Archive: &r.archive, Logger: zap.NewNop(), Report: func(key string, fault error) { r.faults[key] = fault },
	})
	r.feed.Poll(r.Context())
	for i := range r.inForce {
		r.feed.Follow(r.Context(), ApdexThresholds, func(text string) error {
			if strings.Contains(text, "bad") {
				return errors.New("line 1: bad")
			}
			r.inForce[i] = text
			return nil
		})
	}
}

// check requires the same after a poll and after a restart.
func (r *rig) check(inForce, faulty, fault string) {
	r.Helper()
	r.feed.Poll(r.Context())
	for range 2 {
		require.Equal(r, [2]string{inForce, inForce}, r.inForce)
		require.Equal(r, map[string]bool{Server: faulty == Server, ApdexThresholds: faulty == ApdexThresholds}, r.feed.Faults())
		if faulty != "" {
			require.ErrorContains(r, r.faults[faulty], fault)
		} else {
			require.NoError(r, errors.Join(r.faults[Server], r.faults[ApdexThresholds]))
		}
		r.start()
	}
}

func TestTheLastGoodTextStays(t *testing.T) {
	r := &rig{T: t}
	r.start()
	r.check("", "", "")
	r.server.Put(ApdexThresholds, "bad")
	r.check("", ApdexThresholds, "core.default.apdexThreshold in etcd is not taken, and the setting in force stays: line 1: bad")
	r.server.Put(ApdexThresholds, "\uFEFFone\r\n")
	r.check("one\n", "", "")

	for text, fault := range map[string]string{
		"bad": "line 1", "": `set it to "unset"`, " \n": "missing or empty", "one\x00": "NUL", strings.Repeat("x", MaxTextBytes+1): "longer than",
	} {
		r.server.Put(ApdexThresholds, text)
		r.check("one\n", ApdexThresholds, fault)
	}
	r.server.Put(ApdexThresholds, "two")
	r.check("two", "", "")
	r.server.Fail(errors.New("connection refused"))
	r.check("two", Server, "etcd cannot be read, and the settings in force stay: connection refused")
	r.server.Fail(nil)
	r.check("two", "", "")

	r.server.Put(ApdexThresholds, "unset\n")
	r.check("", "", "")
	r.server.Put(ApdexThresholds, "")
	r.check("", "", "")
}

func TestAChangeIsArchivedOnceTheArchiveIsBack(t *testing.T) {
	r := &rig{T: t}
	r.archive.Fail(errors.New("the database is away"))
	r.server.Put(ApdexThresholds, "one")
	r.start()
	require.Equal(t, "one", r.inForce[0])
	r.archive.Fail(nil)
	r.feed.Poll(t.Context())
	r.server.Fail(errors.New("connection refused"))
	r.check("one", Server, "refused")
}
