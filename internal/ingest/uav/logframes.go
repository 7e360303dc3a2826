package uav

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// The topics on which the monitor agent sends what Spoor keeps.
const (
	TopicLight = "JQ_IVC"
	TopicHeavy = "JQ_SLW"
	TopicLogs  = "JQ_LOG"
)

// logFrame is what the agent has read from the application logs of one server.
type logFrame struct {
	// Time is when it did, in milliseconds.
	Time     int64
	Host, IP string
	Ext      struct{ AppGroup, AppURL string }
	// Frames has the files of each application.
	Frames map[string][]struct{ Instances []logFile }
}

type logFile struct {
	Path   string `json:"id"`
	Values struct {
		// Content has the fields of each line. Unless a rule in the agent splits lines, that is "content" alone.
		Content []map[string]string
	}
}

// quoteKeys makes JSON of a payload. The agent writes the outer keys without quotes.
func quoteKeys(payload []byte) []byte {
	strict, inString := make([]byte, 0, len(payload)+len(payload)/16), false
	for i := 0; i < len(payload); i++ {
		switch c := payload[i]; {
		case inString && c == '\\' && i+1 < len(payload):
			strict, i = append(strict, c, payload[i+1]), i+1
		case !inString && c == ':' && i > 0 && payload[i-1] != '"':
			key := len(bytes.TrimRight(strict, "abcdefghijklmnopqrstuvwxyz"))
			strict = append(slices.Insert(strict, key, '"'), '"', ':')
		default:
			strict, inString = append(strict, c), inString != (c == '"')
		}
	}
	return strict
}

// AddLogFrames translates a payload of the topic JQ_LOG.
func (b *Batch) AddLogFrames(payload []byte, group string) {
	var frames []logFrame
	// After a value of the wrong type, the others have still been read.
	if err := json.Unmarshal(quoteKeys(payload), &frames); err != nil {
		b.Skip(TopicLogs, 1, fmt.Errorf("not the agent's frames of logs: %w", err))
	}
	for _, frame := range frames {
		server := Frame{Group: frame.Ext.AppGroup, Host: frame.Host, IP: frame.IP, Target: frame.Ext.AppURL}.source(Source{Group: group})
		server.Content, server.Target, server.readAt = ApplicationLog, "", fromMilliseconds(clampMilliseconds(frame.Time))
		for _, server.AppID = range slices.Sorted(maps.Keys(frame.Frames)) {
			for _, element := range frame.Frames[server.AppID] {
				for _, file := range element.Instances {
					b.addLogFile(server, file)
				}
			}
		}
	}
}

func (b *Batch) addLogFile(source Source, file logFile) {
	source.File = file.Path
	for _, fields := range file.Values.Content {
		text := fields["content"]
		for _, name := range slices.Sorted(maps.Keys(fields)) {
			if name != "content" && !strings.HasPrefix(name, "_") {
				text = strings.TrimPrefix(text+" "+name+"="+fields[name], " ")
			}
		}
		number, _ := strconv.ParseInt(fields["_lnum"], 10, 64)
		b.Add(&source, number, []byte(text))
	}
}
