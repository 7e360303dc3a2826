package derive

import (
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

// labelledMinutes is how many minutes' labels an entity remembers at a time. A minute that comes back after that may have further ones.
const labelledMinutes = 3

type labelledMinute struct {
	stream *oal.Stream
	minute int32
}

// labelled gives the part of the entity that counts a label. Like SkyWalking it leaves out the labels past a minute's limit.
func (e *entity) labelled(stream *oal.Stream, label string, minute int32) (_ *entity, ok bool) {
	key := labelledMinute{stream, minute}
	if e.labels[key] == nil {
		e.beginLabels(key)
	}
	parts := e.labels[key]
	if found := parts[label]; found != nil || label == "" {
		return found, found != nil
	}
	if label = cell.Name(label); parts[label] == nil && len(parts) < stream.MaxLabels {
		parts[label] = &entity{Entity: e.Labelled(label)}
	}
	return parts[label], parts[label] != nil
}

func (e *entity) beginLabels(key labelledMinute) {
	if e.labels == nil {
		e.labels = map[labelledMinute]map[string]*entity{}
	}
	for other := range e.labels {
		if max(other.minute-key.minute, key.minute-other.minute) >= labelledMinutes {
			delete(e.labels, other)
		}
	}
	e.labels[key] = map[string]*entity{}
}
