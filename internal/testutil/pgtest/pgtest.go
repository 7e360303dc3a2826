// Package pgtest gives tests empty databases on a real PostgreSQL.
//
// By default one private server is started per test binary, on first use. With
// SPOOR_TEST_DATABASE_URL set to a superuser's URL, the databases are made on that server
// instead, and get the timescaledb extension if the database in that URL has it.
package pgtest

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spoor-apm/spoor/internal/store/embedded"
)

var (
	inMain bool
	// stopServer undoes what adminURL did.
	stopServer = func() {}
)

// Main runs a package's tests, stops the server, and then fails on leaked goroutines. Call it from TestMain.
func Main(m *testing.M, options ...goleak.Option) {
	goleak.VerifyTestMain(Suite(m), options...)
}

// Suite is Main for a TestMain that calls goleak itself, as those of mdatagen do.
func Suite(m *testing.M) goleak.TestingM { return suite{m} }

// Run is Main without the check for leaks. It gives the exit code.
func Run(m *testing.M) int {
	inMain = true
	defer func() { stopServer() }()
	return m.Run()
}

type suite struct{ m *testing.M }

func (s suite) Run() int { return Run(s.m) }

var adminURL = sync.OnceValues(func() (string, error) {
	if external := os.Getenv("SPOOR_TEST_DATABASE_URL"); external != "" {
		return external, nil
	}
	dir, err := os.MkdirTemp("", "pgtest-")
	if err != nil {
		return "", err
	}
	server, err := embedded.Start(context.Background(), embedded.Settings{DataDir: dir, Disposable: true})
	if err != nil {
		_ = os.RemoveAll(dir)
		return "", err
	}
	stopServer = func() {
		_ = server.Stop(context.Background())
		_ = os.RemoveAll(dir)
	}
	return server.AdminURL(), nil
})

// NewDatabase makes an empty database, owned by a role that is no superuser, and gives that role's URL.
// Both are dropped when the test ends.
func NewDatabase(t testing.TB) string {
	t.Helper()
	name := "test_" + strings.ToLower(rand.Text())
	password := rand.Text()
	admin := AdminURL(t, "")
	Exec(t, admin, createDatabase(name))
	t.Cleanup(func() { Exec(t, admin, dropDatabase(name)...) })
	addExtension(t, name)
	// From inside the database, which is how Citus learns of a role.
	address := parse(t, admin)
	address.Path = "/" + name
	Exec(t, address.String(), fmt.Sprintf("CREATE ROLE %s LOGIN PASSWORD '%s'", name, password), "ALTER DATABASE "+name+" OWNER TO "+name)
	address.User = url.UserPassword(name, password)
	return address.String()
}

// Template is a database that is prepared once, and copied for each test, which takes a fraction of the time.
type Template struct {
	// Prepare is given the URL of an empty database, and must leave no connection open.
	Prepare func(url string) error

	once  sync.Once
	owner *url.Userinfo
}

// NewDatabase is the function of that name, but that the copies share their owner. On a server of the user's, whose extensions
// may not bear copying, it gives an empty database.
func (p *Template) NewDatabase(t testing.TB) string {
	t.Helper()
	if os.Getenv("SPOOR_TEST_DATABASE_URL") != "" {
		return NewDatabase(t)
	}
	admin := AdminURL(t, "")
	address := parse(t, admin)
	p.once.Do(func() {
		name, password := "template_"+strings.ToLower(rand.Text()), rand.Text()
		Exec(t, admin, fmt.Sprintf("CREATE ROLE %s LOGIN PASSWORD '%s'", name, password), createDatabase(name)+" OWNER "+name)
		address.User, address.Path = url.UserPassword(name, password), "/"+name
		require.NoError(t, p.Prepare(address.String()))
		p.owner = address.User
	})
	require.NotNil(t, p.owner, "the template could not be prepared")
	name := "test_" + strings.ToLower(rand.Text())
	Exec(t, admin, fmt.Sprintf("CREATE DATABASE %s TEMPLATE %[2]s OWNER %[2]s STRATEGY FILE_COPY", name, p.owner.Username()))
	t.Cleanup(func() { Exec(t, admin, dropDatabase(name)[0]) })
	address.User, address.Path = p.owner, "/"+name
	return address.String()
}

func createDatabase(name string) string {
	return "CREATE DATABASE " + name + " TEMPLATE template0 ENCODING 'UTF8'"
}

func dropDatabase(name string) []string {
	return []string{"DROP DATABASE " + name + " WITH (FORCE)", "DROP ROLE IF EXISTS " + name}
}

// AdminURL is the superuser's URL for the database that databaseURL names, or for its own if that is empty.
func AdminURL(t testing.TB, databaseURL string) string {
	t.Helper()
	require.True(t, inMain, "this package's TestMain must call pgtest.Main")
	admin, err := adminURL()
	require.NoError(t, err)
	if databaseURL == "" {
		return admin
	}
	address := parse(t, admin)
	address.Path = parse(t, databaseURL).Path
	return address.String()
}

// Exec runs statements one by one on a connection of its own. It also works in a cleanup function.
func Exec(t testing.TB, databaseURL string, statements ...string) {
	t.Helper()
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, databaseURL)
	require.NoError(t, err)
	defer conn.Close(ctx)
	for _, statement := range statements {
		_, err = conn.Exec(ctx, statement)
		require.NoError(t, err, statement)
	}
}

func parse(t testing.TB, databaseURL string) *url.URL {
	address, err := url.Parse(databaseURL)
	require.NoError(t, err)
	return address
}
