package alarm

import (
	"errors"
	"time"
)

// ErrNotLeader refuses a write by a collector that has lost the lease.
var ErrNotLeader = errors.New("another collector leads the alarm checks")

// Lease is what a collector learns when it tries to become, or to stay, the leader.
type Lease struct {
	Held bool
	// UpSince is when the last outage ended, in which no collector renewed the lease. Earlier minutes may lack
	// data through no fault of the services.
	UpSince time.Time
	// RulesRevision changes whenever rules are saved or removed through the API, or a mute is removed.
	RulesRevision int64
}

const (
	// LeaseDuration is how long a leader may go without renewing the lease.
	LeaseDuration = 12 * time.Second
	// MaxLeaseGap is the longest gap between renewals, by any collector, that does not count as an outage.
	MaxLeaseGap = 30 * time.Second
)
