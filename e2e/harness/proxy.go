package harness

import (
	"bytes"
	"cmp"
	"context"
	"net"
	"net/url"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"
)

// Proxy stands between Spoor and PostgreSQL, and misbehaves on demand.
type Proxy struct {
	// URL is the database's, by way of the proxy.
	URL string

	network, address string
	trap             atomic.Pointer[Trap]

	mutex sync.Mutex
	state Link
	// cut ends every connection made since the previous cut.
	current context.Context
	cut     context.CancelFunc
}

// Link is the state of the network between Spoor and its database.
type Link int

// The states of a link.
const (
	Up Link = iota
	// Refusing closes every connection at once, like a server that is down.
	Refusing
	// Silent keeps connections open and passes nothing, like a pulled cable.
	Silent
)

// Trap cuts one connection at the first commit after it has sent Marker.
type Trap struct {
	Marker string
	// AfterCommit lets the commit through and loses its answer. Otherwise the commit itself is lost.
	AfterCommit bool
	// Sprung is closed at that moment. The connection then hangs until Release is closed.
	Sprung, Release chan struct{}
}

// NewProxy listens on loopback until the test ends.
func NewProxy(t testing.TB, databaseURL string) *Proxy {
	config, err := pgconn.ParseConfig(databaseURL)
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	through := url.URL{
		Scheme: "postgres", User: url.UserPassword(config.User, cmp.Or(config.Password, "none")),
		Host: listener.Addr().String(), Path: config.Database, RawQuery: "sslmode=disable",
	}
	p := &Proxy{URL: through.String()}
	p.network, p.address = pgconn.NetworkAddress(config.Host, config.Port)
	p.current, p.cut = context.WithCancel(context.Background())
	t.Cleanup(func() {
		_ = listener.Close()
		p.Set(Refusing)
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client)
		}
	}()
	return p
}

// Set changes the link. Unless it falls silent, every open connection is cut.
func (p *Proxy) Set(state Link) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.state = state
	if state != Silent {
		p.cut()
		p.current, p.cut = context.WithCancel(context.Background())
	}
}

// SetTrap also cuts the open connections, since a statement's text is sent only once on each.
func (p *Proxy) SetTrap(marker string, afterCommit bool) *Trap {
	trap := &Trap{Marker: marker, AfterCommit: afterCommit, Sprung: make(chan struct{}), Release: make(chan struct{})}
	p.trap.Store(trap)
	p.Set(Up)
	return trap
}

func (p *Proxy) link() (Link, context.Context) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.state, p.current
}

// commitMessage is the simple query with which pgx ends a transaction.
var commitMessage = []byte("Q\x00\x00\x00\x0bcommit\x00")

// preparedCommit finds the name under which a commit is prepared, to end a batch of statements.
var preparedCommit = regexp.MustCompile(`(stmtcache_\w+)\x00COMMIT\x00`)

func (p *Proxy) serve(client net.Conn) {
	defer client.Close()
	state, generation := p.link()
	if state == Refusing {
		return
	}
	server, err := net.Dial(p.network, p.address)
	if err != nil {
		return
	}
	defer server.Close()
	ctx, end := context.WithCancel(generation)
	defer end()

	var armed *Trap
	bindCommit := commitMessage
	var awaitingAnswer atomic.Pointer[Trap]
	spring := func(trap *Trap) {
		close(trap.Sprung)
		select {
		case <-trap.Release:
		case <-ctx.Done():
		}
	}
	go p.pass(client, server, end, func(data []byte) bool {
		if trap := p.trap.Load(); trap != nil && bytes.Contains(data, []byte(trap.Marker)) {
			armed = trap
		}
		if name := preparedCommit.FindSubmatch(data); name != nil {
			bindCommit = slices.Concat(name[1], []byte{0, 0, 0})
		}
		commits := bytes.Contains(data, commitMessage) || bytes.Contains(data, bindCommit)
		if armed == nil || !commits || !p.trap.CompareAndSwap(armed, nil) {
			return true
		}
		if armed.AfterCommit {
			awaitingAnswer.Store(armed)
		} else {
			spring(armed)
		}
		return armed.AfterCommit
	})
	go p.pass(server, client, end, func([]byte) bool {
		trap := awaitingAnswer.Load()
		if trap != nil {
			spring(trap)
		}
		return trap == nil
	})
	<-ctx.Done()
}

func (p *Proxy) pass(from, to net.Conn, end func(), allow func([]byte) bool) {
	defer end()
	buffer := make([]byte, 64<<10)
	for {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		if state, _ := p.link(); state == Silent {
			continue
		}
		if !allow(buffer[:n]) {
			return
		}
		if _, err = to.Write(buffer[:n]); err != nil {
			return
		}
	}
}
