package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/spoor-apm/spoor/internal/store/dburl"
)

const (
	// defaultConnections is the most that a process opens, unless the URL has pool_max_conns.
	defaultConnections = 20
	connectTimeout     = 5 * time.Second
	// nextHostTimeout takes its place where there is another host to try.
	nextHostTimeout = 3 * time.Second
	// pingTimeout is how long an idle connection may take to show that it lives. After a failover it
	// may never answer, and would use up the whole time of the statement that drew it.
	pingTimeout = 2 * time.Second
	// An idle backend holds a few MiB of the server's memory. This still outlasts the 5 s between an SDK's batches.
	connectionIdleTime = 8 * time.Second
)

// Pools are apart so that one kind of work, waiting for a lock or just slow, cannot starve another.
type Pools struct {
	// SpanWrites commits spans, and Writes logs and meters.
	SpanWrites, Writes *pgxpool.Pool
	// Control is for short statements that must go on: health, retention, alarms and the metrics that they check.
	Control *pgxpool.Pool
	// Upkeep merges, indexes and expires.
	Upkeep *pgxpool.Pool
	Reads  *pgxpool.Pool

	// hasSpareConnection says that the limit leaves one for a probe.
	hasSpareConnection bool
}

// parseURL sets MaxConns to the limit for all pools together.
func parseURL(url string) (*pgxpool.Config, error) {
	address, err := dburl.Parse(url)
	if err != nil {
		return nil, err
	}
	url = address.ForDriver()
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	// pgxpool does not tell its own default from a number that was given.
	plain, err := pgconn.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	if _, given := plain.RuntimeParams["pool_max_conns"]; !given {
		config.MaxConns = defaultConnections
	} else if config.MaxConns < 2 {
		return nil, errors.New("pool_max_conns must be 2 or more: one connection writes while another reads")
	}
	config.MaxConnIdleTime = connectionIdleTime
	config.HealthCheckPeriod = connectionIdleTime / 4
	if config.ConnConfig.ConnectTimeout == 0 {
		config.ConnConfig.ConnectTimeout = connectTimeout
		if slices.ContainsFunc(plain.Fallbacks, func(next *pgconn.FallbackConfig) bool { return next.Host != plain.Host || next.Port != plain.Port }) {
			config.ConnConfig.ConnectTimeout = nextHostTimeout
		}
	}
	if config.PingTimeout == 0 {
		config.PingTimeout = pingTimeout
	}
	config.ConnConfig.RuntimeParams["client_encoding"] = "UTF8"
	if config.ConnConfig.RuntimeParams["application_name"] == "" {
		config.ConnConfig.RuntimeParams["application_name"] = "spoor"
	}
	return config, nil
}

func (p *Pools) open(ctx context.Context, url string, connections *connections) error {
	config, err := parseURL(url)
	if err != nil {
		return fmt.Errorf("the database URL is not valid: %w", err)
	}
	config.BeforeConnect = func(_ context.Context, config *pgx.ConnConfig) error {
		connections.prepare(&config.Config)
		return nil
	}
	config.PrepareConn = func(_ context.Context, conn *pgx.Conn) (bool, error) { return isReusable(conn.PgConn()), nil }
	total := config.MaxConns
	if p.hasSpareConnection = total > 2; p.hasSpareConnection {
		total--
	}
	// In order of need. A pool that gets no connection uses its fallback's, which stands before it.
	plans := []struct {
		pool     **pgxpool.Pool
		share    int32
		fallback **pgxpool.Pool
		prepare  func(context.Context, *pgx.Conn) error
	}{
		{pool: &p.Reads, share: 6, prepare: limitLockWaits},
		{pool: &p.SpanWrites, share: 4},
		{pool: &p.Writes, share: 3, fallback: &p.SpanWrites},
		{pool: &p.Control, share: 3, fallback: &p.SpanWrites},
		{pool: &p.Upkeep, share: 3, fallback: &p.Writes, prepare: limitLockWaits},
	}
	// Each connection goes to the first pool that has least for its share.
	sizes := make([]int32, len(plans))
	for range total {
		next := 0
		for i, plan := range plans {
			if sizes[i]*plans[next].share < sizes[next]*plan.share {
				next = i
			}
		}
		sizes[next]++
	}
	for i, plan := range plans {
		if sizes[i] == 0 {
			*plan.pool = *plan.fallback
			continue
		}
		own := config.Copy()
		own.MaxConns, own.MinConns, own.MinIdleConns = sizes[i], min(own.MinConns, sizes[i]), min(own.MinIdleConns, sizes[i])
		own.AfterConnect = plan.prepare
		if *plan.pool, err = pgxpool.NewWithConfig(ctx, own); err != nil {
			p.Close()
			return err
		}
	}
	return nil
}

// limitLockWaits keeps the statements on one locked table from taking all of a pool's connections.
func limitLockWaits(ctx context.Context, conn *pgx.Conn) error {
	_, err := conn.Exec(ctx, `SET lock_timeout = '3s'`)
	return err
}

// Close ends every connection.
func (p *Pools) Close() {
	for _, pool := range distinct(p.SpanWrites, p.Writes, p.Control, p.Upkeep, p.Reads) {
		pool.Close()
	}
}

func distinct(pools ...*pgxpool.Pool) (each []*pgxpool.Pool) {
	for _, pool := range pools {
		if pool != nil && !slices.Contains(each, pool) {
			each = append(each, pool)
		}
	}
	return each
}

// WriterOf is the pool that writes a table.
func (p *Pools) WriterOf(table Table) *pgxpool.Pool {
	switch table.Name {
	case SpanBlocks.Name:
		return p.SpanWrites
	case MinuteMetrics.Name, HourMetrics.Name:
		return p.Control
	}
	return p.Writes
}
