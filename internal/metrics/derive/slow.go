package derive

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

// unlistedSlow is OAP's threshold for any other type, where a text gives no default.
const unlistedSlow = 10 * time.Second

// SlowThresholds holds, by the type of a database or a cache, the time past which a statement is listed. Nil lists the slowest of any speed.
type SlowThresholds map[string]time.Duration

// ParseSlowThresholds reads milliseconds by type, such as "default:200,mongodb:50". An empty text gives nil.
func ParseSlowThresholds(text string) (SlowThresholds, error) {
	if strings.TrimSpace(text) == "" {
		return nil, nil
	}
	thresholds := SlowThresholds{defaultKey: unlistedSlow}
	for entry := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == '\n' }) {
		if entry = strings.TrimSpace(entry); entry == "" {
			continue
		}
		system, number, _ := strings.Cut(entry, ":")
		milliseconds, err := strconv.ParseUint(strings.TrimSpace(number), 10, 31)
		if system = strings.TrimSpace(system); err != nil || system == "" || strings.ContainsAny(system, `"'{`) {
			return nil, fmt.Errorf("%.40q is not a type and whole milliseconds, as in default:200,mongodb:50", entry)
		}
		thresholds[strings.ToLower(system)] = time.Duration(milliseconds) * time.Millisecond
	}
	return thresholds, nil
}

// judge tells whether a statement may be listed, and if so whether as a slow one.
func (t SlowThresholds) judge(info *spanInfo) (listed, slow bool) {
	if t == nil {
		return true, info.latency >= cell.SlowStatement
	}
	threshold, own := t[strings.ToLower(info.system)]
	if !own {
		threshold = t[defaultKey]
	}
	return info.latency > threshold, true
}

func (t *Tuning) slowThresholds(info *spanInfo) SlowThresholds {
	switch {
	case info.layer != layerCache:
		return t.SlowDatabase
	case info.detail == oal.CacheWrite:
		return t.SlowCacheWrite
	}
	return t.SlowCacheRead
}
