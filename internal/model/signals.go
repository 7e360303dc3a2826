package model

import (
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/plog"
)

// Attributes of a RecordEvent. Its event name, body and severity say what happened.
const (
	// AttrEventID joins the report of an event's start to the report of its end.
	AttrEventID = "spoor.event.id"
	// AttrEventEnd holds the event's end in epoch milliseconds.
	AttrEventEnd = "spoor.event.end"
	// AttrPreviousVersion holds the version that a deployment replaced.
	AttrPreviousVersion = "spoor.previous_version"
)

// Attributes of a RecordSnapshot, beside AttrSkyWalkingSegmentID.
const (
	AttrProfileTask = "spoor.profile.task"
	// AttrProfileSequence counts a segment's snapshots from 0.
	AttrProfileSequence = "spoor.profile.sequence"
)

// MaxStackDepth bounds a stack of any profile. async-profiler's own limit is 2,048.
const MaxStackDepth = 2500

// Severity gives the number of a level's name in the common logging libraries, in any case.
func Severity(level string) plog.SeverityNumber {
	switch strings.ToLower(strings.TrimSpace(level)) {
	case "trace", "finest", "finer":
		return plog.SeverityNumberTrace
	case "debug", "fine", "config":
		return plog.SeverityNumberDebug
	case "info", "information", "notice":
		return plog.SeverityNumberInfo
	case "warn", "warning":
		return plog.SeverityNumberWarn
	case "error", "err", "severe":
		return plog.SeverityNumberError
	case "fatal", "critical", "crit", "panic", "dpanic", "alert", "emerg":
		return plog.SeverityNumberFatal
	}
	return plog.SeverityNumberUnspecified
}

// MaxAhead is how far in the future a time may lie. It keeps a wrong clock from creating endless partitions.
const MaxAhead = 24 * time.Hour
