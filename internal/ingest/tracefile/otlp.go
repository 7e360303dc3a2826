package tracefile

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/ingest/otlpjson"
)

const (
	formatOTLP    = "OTLP JSON"
	signalSpans   = "Spans"
	signalLogs    = "Logs"
	signalMetrics = "Metrics"
)

// base64ID is how protobuf's own mapping to JSON, and so Tempo, writes an id.
var base64ID = regexp.MustCompile(`("(?:trace|span|parent_?[sS]pan)_?[iI]d"\s*:\s*")([A-Za-z0-9+/]{22}==|[A-Za-z0-9+/]{11}=)"`)

// addResource decodes a resource whole, or else item by item.
func (s *scanner) addResource(signal string, resource fields) {
	whole := s.addOTLP(signal, s.text)
	if whole == nil || s.addOTLP(signal, withHexIDs(s.text)) == nil {
		return
	}
	scopesName, itemsName := "scope"+signal, map[string]string{signalSpans: "spans", signalLogs: "logRecords", signalMetrics: "metrics"}[signal]
	var scopes []fields
	if json.Unmarshal(resource[scopesName], &scopes) != nil {
		s.blame(nil, whole)
		return
	}
	for _, scope := range scopes {
		// Halving finds a few bad items without decoding the resource once for each good one.
		var add func(items []json.RawMessage)
		try := func(items []json.RawMessage) error {
			scope[itemsName] = encode(items)
			resource[scopesName] = encode([]fields{scope})
			return s.addOTLP(signal, withHexIDs(encode(resource)))
		}
		add = func(items []json.RawMessage) {
			if err := try(items); err != nil && len(items) > 1 {
				add(items[:len(items)/2])
				add(items[len(items)/2:])
			} else if err != nil {
				s.blame(items[0], err)
			}
		}
		var items []json.RawMessage
		if err := json.Unmarshal(scope[itemsName], &items); err != nil || len(items) == 0 {
			continue
		} else if err = try(nil); err != nil {
			s.blame(nil, err)
		} else {
			add(items)
		}
	}
}

// encode is for values that came from JSON, with which it cannot fail.
func encode(value any) []byte {
	encoded, _ := json.Marshal(value)
	return encoded
}

func withHexIDs(text []byte) []byte {
	return base64ID.ReplaceAllFunc(text, func(field []byte) []byte {
		parts := base64ID.FindSubmatch(field)
		id, _ := base64.StdEncoding.DecodeString(string(parts[2])) // the pattern has checked it
		return fmt.Appendf(nil, `%s%x"`, parts[1], id)
	})
}

func (s *scanner) addOTLP(signal string, resource []byte) error {
	request, err := otlpjson.Mend(slices.Concat([]byte(`{"resource`+signal+`":[`), resource, []byte(`]}`)), signal)
	if err != nil {
		return err
	}
	switch signal {
	case signalSpans:
		var traces ptrace.Traces
		if traces, err = new(ptrace.JSONUnmarshaler).UnmarshalTraces(request); err == nil {
			s.addTraces(formatOTLP, traces)
		}
	case signalLogs:
		var logs plog.Logs
		if logs, err = new(plog.JSONUnmarshaler).UnmarshalLogs(request); err == nil {
			s.addLogs(formatOTLP, logs)
		}
	default:
		var metrics pmetric.Metrics
		if metrics, err = new(pmetric.JSONUnmarshaler).UnmarshalMetrics(request); err == nil {
			s.Skipped += metrics.MetricCount()
		}
	}
	if err != nil {
		return explainOTLP(err)
	}
	return nil
}

var (
	lastField = regexp.MustCompile(`"(\w+)"\s*:[^:]*$`)
	quoted    = regexp.MustCompile(`parsing ".*": `)
)

// explainOTLP names the field in place of the text around it, which the decoder quotes.
func explainOTLP(err error) error {
	cause, around, _ := strings.Cut(err.Error(), ", error found in #")
	cause = quoted.ReplaceAllString(cause, "")
	// The decoder shows 50 bytes on each side of where it stopped.
	if _, around, _ = strings.Cut(around, "bigger context ...|"); len(around) > 50 {
		if field := lastField.FindStringSubmatch(around[:50]); field != nil {
			return fmt.Errorf("the field %q is not as OTLP has it: %s", field[1], cause)
		}
	}
	return errors.New("this is not as OTLP has it: " + cause)
}
