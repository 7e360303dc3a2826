package translate

import (
	"errors"
	"fmt"
	"strings"

	profile "skywalking.apache.org/repo/goapi/collect/language/profile/v3"

	"github.com/spoor-apm/spoor/internal/model"
)

const (
	maxSnapshotID    = 256
	maxSnapshotBytes = 512 << 10
)

// AddSnapshot adds the stack of a profiled request's thread. It names no service: its segment is its only link to a trace.
func (l *Logs) AddSnapshot(snapshot *profile.ThreadSnapshot) error {
	task, segment, signatures := snapshot.GetTaskId(), snapshot.GetTraceSegmentId(), snapshot.GetStack().GetCodeSignatures()
	switch {
	case task == "" || segment == "" || len(signatures) == 0:
		return errors.New("the snapshot lacks its taskId, its traceSegmentId or its stack")
	case len(task) > maxSnapshotID || len(segment) > maxSnapshotID:
		return fmt.Errorf("an id of the snapshot is longer than %d bytes", maxSnapshotID)
	case len(signatures) > model.MaxStackDepth:
		return fmt.Errorf("the snapshot's stack is deeper than %d frames", model.MaxStackDepth)
	}
	for i, signature := range signatures {
		signatures[i] = strings.ReplaceAll(signature, "\n", " ")
	}
	stack := strings.Join(signatures, "\n")
	if len(stack) > maxSnapshotBytes {
		return fmt.Errorf("the snapshot's stack is longer than %d KiB", maxSnapshotBytes>>10)
	}
	record := l.newRecord(origin{}, snapshot.GetTime())
	record.Body().SetStr(stack)
	attributes := record.Attributes()
	attributes.PutStr(model.AttrRecord, model.RecordSnapshot)
	attributes.PutStr(model.AttrProfileTask, task)
	attributes.PutInt(model.AttrProfileSequence, int64(snapshot.GetSequence()))
	attributes.PutStr(model.AttrSkyWalkingSegmentID, segment)
	return nil
}
