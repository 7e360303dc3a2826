// Package dburl reads the address of a database as people write it, for the driver and for psql alike.
//
// Its errors never quote the text: where that is malformed, any piece of it may be part of the password.
package dburl

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Address is a database's connection settings.
type Address struct {
	// settings go by libpq's keywords.
	settings map[string]string
}

// Parse takes a postgres:// URL, a JDBC one, or libpq's "host=... user=...".
func Parse(text string) (Address, error) {
	a := Address{map[string]string{}}
	if err := a.read(strings.TrimSpace(text)); err != nil {
		return Address{}, err
	}
	if err := a.checkSettings(); err != nil {
		return Address{}, err
	}
	_, err := pgxpool.ParseConfig(a.ForDriver())
	if invalid, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		invalid.ConnString = ""
		err = errors.New(strings.TrimPrefix(invalid.Error(), "cannot parse ``: "))
	}
	return a, err
}

// ForDriver is a URL that pgx reads in one way only. It holds the password.
func (a Address) ForDriver() string { return encode(a.settings) }

// clientKeywords are those that libpq knows. It refuses the driver's own, such as pool_max_conns.
var clientKeywords = strings.Fields(`host port dbname passfile service options application_name connect_timeout
	client_encoding target_session_attrs load_balance_hosts channel_binding require_auth krbsrvname gssencmode
	sslmode sslcert sslkey sslrootcert sslcertmode sslcrl sslsni sslnegotiation min_protocol_version max_protocol_version`)

// clientVariables also keep a user's own -d, which replaces the whole URL, on the same server.
var clientVariables = map[string]string{"host": "PGHOST", "port": "PGPORT", "sslmode": "PGSSLMODE", "user": "PGUSER", "password": "PGPASSWORD"}

// ForClient gives psql's --dbname and variables. The password is only in those, since other users
// can read a command line. So is the user, so that -U has its effect.
func (a Address) ForClient() (dbname string, env []string) {
	shown := map[string]string{}
	for key, value := range a.settings {
		// A service file's user would beat the variable.
		if slices.Contains(clientKeywords, key) || key == "user" && a.settings["service"] != "" {
			shown[key] = value
		}
		if variable, ok := clientVariables[key]; ok {
			env = append(env, variable+"="+value)
		}
	}
	slices.Sort(env)
	return encode(shown), env
}

func encode(settings map[string]string) string {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		// Neither reader takes "+" for a blank.
		pairs = append(pairs, fmt.Sprintf("%s=%s", key, strings.ReplaceAll(url.QueryEscape(settings[key]), "+", "%20")))
	}
	return "postgres:///?" + strings.Join(pairs, "&")
}
