package uav

import (
	"regexp"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// Content says what a source's lines are.
type Content int

const (
	// ProbeLines are light and heavy lines, which their shape tells apart.
	ProbeLines Content = iota
	// ApplicationLog is the output of Log4j or Logback.
	ApplicationLog
	// Mixed is probe lines, and an application's log wherever a line does not look like one.
	Mixed
)

// Source is where lines come from, and what that tells beyond the lines themselves.
type Source struct {
	Content Content
	// File names the source in reports.
	File string
	// GBK is set for text in a Chinese code page rather than UTF-8.
	GBK bool
	// AppID, IP and Port say who wrote heavy lines and logs. A light line says so itself.
	AppID, IP, Port     string
	Group, Host, Target string

	// readAt is when the monitor agent read the lines of a log, if it did.
	readAt pcommon.Timestamp
	log    logState
}

var (
	// An application id may hold "_" and ".", so the name is taken apart from the right.
	probeFileName = regexp.MustCompile(`^(.+)_(\d+|null)_ivc(?:dat)?(?:\.\d+)?\.log(?:\.\d+)?$`)
	// logFileEnd is an extension with any date or rotation number before and after it.
	logFileEnd = regexp.MustCompile(`([._-]\d{4}-?\d\d-?\d\d([._-]\d+)*|\.\d+)?\.(log|out|txt)([._-].*)?$`)
)

func baseName(path string) string { return path[strings.LastIndexAny(path, `/\`)+1:] }

// ProbeFile describes the lines of a file such as /data/uav/ivcdat/shop_8080_ivcdat.0.log, on any system.
func ProbeFile(path string) Source {
	source := Source{File: path}
	if parts := probeFileName.FindStringSubmatch(baseName(path)); parts != nil {
		source.AppID = parts[1]
		if isNumber(parts[2]) {
			source.Port = parts[2]
		}
	}
	return source
}

// LogFile describes the lines of a file such as shop.log or shop.2026-01-31.log.
func LogFile(path string) Source {
	return Source{Content: ApplicationLog, File: path, AppID: logFileEnd.ReplaceAllString(baseName(path), "")}
}

func (s *Source) node() string {
	if s.Port == "" {
		return s.IP
	}
	return s.IP + ":" + s.Port
}
