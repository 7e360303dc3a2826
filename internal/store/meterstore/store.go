// Package meterstore keeps the metrics that agents and SDKs report themselves.
//
// A request has one point of each of many series, and a chart wants many points of each of a few. So points are committed
// to an inbox as they came, and merged into a chunk for each series and half hour. Readers and merges keep one sample
// for each time, so a batch can be sent again whole.
package meterstore

import (
	"context"
	"sync/atomic"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/store"
)

// Store reads and writes one database.
type Store struct {
	db      *store.DB
	written writtenPoints
	sweeper store.Sweeper
	// untilLook counts down the points after which the inbox is looked at.
	untilLook atomic.Int64
	wake      chan struct{}
}

// New makes the meter store of a database.
func New(db *store.DB) *Store { return &Store{db: db, wake: make(chan struct{}, 1)} }

func (s *Store) sweep(ctx context.Context) {
	s.sweeper.Sweep(ctx, s.db, store.MeterChunks, `DELETE FROM spoor_data.meter_series WHERE last_hour + interval '1 hour' < $1`)
}

// hashAttributes does not depend on the attributes' order.
func hashAttributes(attributes pcommon.Map) (sum uint64) {
	for name, value := range attributes.All() {
		sum += store.Hash(0, name, value.AsString())
	}
	return sum
}
