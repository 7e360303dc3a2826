package tail

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"sync"
	"sync/atomic"

	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/stanza/fileconsumer/matcher"
	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/stanza/operator"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"
)

// progress says that a file is handed over up to Done, and perhaps up to Pending.
type progress struct {
	Done, Pending int64
	// Opening is the digest of the first bytes of a file that is new in this round, and so has no saved cursor to be known by.
	Opening []byte `json:",omitempty"`
}

// fingerprintBytes is as much as fileconsumer tells files apart by.
const fingerprintBytes = 1000

// journal records each hand-over since fileconsumer last saved the offsets of a whole round (one poll of all files).
// A chunk goes through four states, and its state decides what a run after a crash does with it:
//
//	unread          Past Pending. It is cut afresh, and handed over.
//	pending         From Done to Pending: recorded, then offered. It is cut and offered the same way again,
//	                so that the store knows it for a repeat.
//	done            Before Done: the pipeline took it. It is read again, but skipped.
//	checkpointed    Before fileconsumer's saved offset, and gone from the journal. It is not read again.
type journal struct {
	storage  storage.Client
	name     string
	logger   *zap.Logger
	stopping atomic.Bool

	mutex sync.Mutex
	// recovered is the journal that the run before left. current includes it.
	recovered, current map[string]progress
	savedOffsets       []byte
	failing            bool
}

// The keys are on users' disks, so their spelling is fixed.
func journalKey(name string) string { return "ledger " + name }
func offsetsKey(name string) string { return "offsets " + name }

func openJournal(ctx context.Context, client storage.Client, name string, logger *zap.Logger) (*journal, error) {
	j := &journal{storage: client, name: name, logger: logger, current: map[string]progress{}}
	saved, err := client.Get(ctx, journalKey(name))
	if err == nil && saved != nil {
		err = json.Unmarshal(saved, &j.current)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the saved place in %s: %w", name, err)
	}
	j.recovered = maps.Clone(j.current)
	return j, nil
}

// Forget deletes the place that a stopped follower of this name kept.
func Forget(ctx context.Context, client storage.Client, name string) error {
	return client.Batch(ctx, storage.DeleteOperation(journalKey(name)), storage.DeleteOperation(offsetsKey(name)))
}

// identify names a file that is read from its start: as the run before did, if that had begun it.
func (j *journal) identify(text []byte) string {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	file, longest := "", 0
	for name, begun := range j.recovered {
		if length := len(openingOf(text, begun.Opening)); length > longest {
			file, longest = name, length
		}
	}
	if file == "" {
		file = rand.Text()
		j.current[file] = progress{Opening: digestOf(text[:min(len(text), fingerprintBytes)])}
	}
	return file
}

func (j *journal) recoveredProgress(file string) progress {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	return j.recovered[file]
}

// record does not hold lines up when the disk fails: repeating some after a crash is the lesser harm.
func (j *journal) record(ctx context.Context, file string, done, pending int64) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	j.current[file] = progress{done, pending, j.current[file].Opening}
	encoded, _ := json.Marshal(j.current) // never fails
	err := j.storage.Set(context.WithoutCancel(ctx), journalKey(j.name), encoded)
	if err != nil && !j.failing {
		j.logger.Error("Cannot save the place in UAV's files; a restart would read some lines again", zap.String("files", j.name), zap.Error(err))
	}
	j.failing = err != nil
}

// saveOffsets stores fileconsumer's offsets. Unless a stop cut their round short, they supersede the journal.
func (j *journal) saveOffsets(ctx context.Context, offsets []byte) error {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	// fileconsumer saves after every poll, which would keep an idle disk busy.
	if len(j.current) == 0 && bytes.Equal(offsets, j.savedOffsets) {
		return nil
	}
	operations, wholeRound := []*storage.Operation{storage.SetOperation(offsetsKey(j.name), hideOpenings(offsets))}, !j.stopping.Load()
	if wholeRound {
		operations = append(operations, storage.DeleteOperation(journalKey(j.name)))
	}
	if err := j.storage.Batch(context.WithoutCancel(ctx), operations...); err != nil {
		return err
	}
	if j.savedOffsets = bytes.Clone(offsets); wholeRound {
		clear(j.recovered)
		clear(j.current)
	}
	return nil
}

func (j *journal) persister(files matcher.Criteria) operator.Persister {
	return offsetStore{j.storage, j, files}
}

// offsetStore is fileconsumer's view of the storage. With no archive, it has a single key.
type offsetStore struct {
	storage.Client
	journal *journal
	files   matcher.Criteria
}

func (s offsetStore) Get(ctx context.Context, _ string) ([]byte, error) {
	offsets, err := s.Client.Get(ctx, offsetsKey(s.journal.name))
	return restoreOpenings(offsets, s.files), err
}

func (s offsetStore) Set(ctx context.Context, _ string, offsets []byte) error {
	return s.journal.saveOffsets(ctx, offsets)
}

func (s offsetStore) Batch(ctx context.Context, operations ...*storage.Operation) (err error) {
	for _, operation := range operations {
		switch operation.Type {
		case storage.Get:
			operation.Value, err = s.Get(ctx, operation.Key)
		case storage.Set:
			err = s.Set(ctx, operation.Key, operation.Value)
		case storage.Delete:
			err = s.Set(ctx, operation.Key, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
