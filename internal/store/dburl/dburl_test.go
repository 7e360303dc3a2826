package dburl

import (
	"math/rand/v2"
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"
)

func TestFormsAreTaken(t *testing.T) {
	check := func(text string, want ...string) {
		t.Helper()
		address, err := Parse(text)
		require.NoError(t, err)
		var got []string
		for key, value := range address.settings {
			got = append(got, key+"="+value)
		}
		require.ElementsMatch(t, want, got)
	}
	check("postgres://u:p%40ss@db:6432/d\r", "user=u", "password=p@ss", "host=db", "port=6432", "dbname=d")
	check("postgres://u:p@s#s?x=:y+ z@db/d", "user=u", "password=p@s#s?x=:y+ z", "host=db", "dbname=d")
	check("postgres://me@server:p@db/d", "user=me@server", "password=p", "host=db", "dbname=d")
	check("postgresql://db:5432/d?user=me@server&password=a@b/c==", "user=me@server", "password=a@b/c==", "host=db", "port=5432", "dbname=d")
	check("postgres://a:1,[::1]:2/d?ssl=true", "host=a,::1", "port=1,2", "dbname=d", "sslmode=require")
	check("postgres://u@/d?host=%2Ftmp%2Fa%20b+c", "user=u", "host=/tmp/a b+c", "dbname=d")
	check("host=db password='a;host=b' TimeZone=UTC", "host=db", "password=a;host=b", "TimeZone=UTC")
	check("postgresql+psycopg2://db/d", "host=db", "dbname=d")
	check("jdbc:postgresql://db/d?user=u&password=a+b%2B&ssl=true&currentSchema=x&ApplicationName=n&targetServerType=primary",
		"host=db", "dbname=d", "user=u", "password=a b+", "sslmode=verify-full", "application_name=n", "target_session_attrs=read-write")
	check("jdbc:postgresql://db/d?sslmode=require&ssl=true", "host=db", "dbname=d", "sslmode=require")
	check(`host = db password='a \' b' database=d user=''`, "host=db", "password=a ' b", "dbname=d")
}

func TestMistakesAreRefusedWithoutThePassword(t *testing.T) {
	for text, want := range map[string]string{
		"postgres://u:s3c/r3t@db/d":                          "%2F",
		"postgres://u:s3c%r3t@db/d":                          "%25",
		"postgres://u:s3cr3t/d":                              "port",
		"postgres://db/d?password=s3c&r3t":                   "%26",
		"jdbc:postgresql://db/d?password=s3c&r3tX=1":         "%26",
		"jdbc:postgresql://u:s3cr3t@db/d?readOnly=true":      "readOnly",
		"postgres://u:s3c@r3t@db/d?sslmode=yes":              "sslmode",
		"postgres://u:s3cr3t@db/d?pool_max_conns=many":       "pool_max_conns",
		`"postgres://u:s3cr3t@db/d?sslmode=require"`:         "without quotes",
		"mysql://u:s3cr3t@db/d?a=b":                          "expected postgres://",
		"postgres://u@db:1/d&password=s3cr3t":                "dbname holds another",
		"jdbc:postgresql://db:1/d;user=u;password=s3cr3t":    "dbname holds another",
		"postgres://db/d?user=u?password=s3cr3t":             "user holds another",
		"postgres://db/d?application_name=a;password=s3cr3t": "a parameter holds another",
		"host=db,password=s3cr3t":                            `joined by ";"`,
		"host=db, port=1, password=s3cr3t":                   `joined by ";"`,
		"DATABASE_URL=postgres://u:s3cr3t@db/d":              "give the URL alone",
		"dbname=postgres://u:s3cr3t@db/d":                    "dbname is a URL",
		"postgres://u%3As3cr3t@db/d":                         "there is no password",
		"postgres://u;s3cr3t@db/d":                           "there is no password",
		"postgres://db/d?user=u:s3cr3t&password=":            "there is no password",
		"hostaddr=127.0.0.2 password=s3cr3t":                 "hostaddr is not taken: write host",
		"hostname=db password=s3cr3t":                        "hostname is not taken: write host",
		"host=db;port=1;password=s3cr3t":                     `joined by ";"`,
		"host=db; password=s3cr3t":                           `joined by ";"`,
		"password=s3cr3t;host=db":                            `joined by ";"`,
		"Host=db;Port=1;Password=s3cr3t":                     `joined by ";"`,
		"Host=db Password=s3cr3t":                            "keyword Host",
		"u:s3cr3t@db/d":                                      "expected postgres://",
		"host=db password=s3c r3t user=u":                    "pairs",
		"host=db user= password=s3cr3t":                      "pairs",
	} {
		_, err := Parse(text)
		require.ErrorContains(t, err, want, text)
		require.NotRegexp(t, "s3c|r3t", err.Error())
	}
}

func TestClientsGetNoSecretAndNoKeywordOfTheDriver(t *testing.T) {
	address, err := Parse("postgres://u@db:6432/d?default_query_exec_mode=cache_describe&pool_max_conns=4&password=p%20w&sslpassword=k&sslmode=require")
	require.NoError(t, err)
	dbname, env := address.ForClient()
	require.Equal(t, "postgres:///?dbname=d&host=db&port=6432&sslmode=require", dbname)
	require.Equal(t, []string{"PGHOST=db", "PGPASSWORD=p w", "PGPORT=6432", "PGSSLMODE=require", "PGUSER=u"}, env)
}

func TestAnyPasswordReachesTheDriverWholeOrIsRefused(t *testing.T) {
	random, alphabet := rand.New(rand.NewPCG(1, 2)), []rune(`ab1@:/?#&=+ '\,[]密`)
	for range 2000 {
		var typed strings.Builder
		for range 1 + random.IntN(8) {
			typed.WriteRune(alphabet[random.IntN(len(alphabet))])
		}
		password := typed.String()
		for _, userinfo := range []string{url.UserPassword("u", password).String(), "u:" + password} {
			address, err := Parse("postgres://" + userinfo + "@db/d?sslmode=disable")
			if strings.Contains(userinfo, "/") {
				require.ErrorIs(t, err, errSlash)
				continue
			}
			require.NoError(t, err, userinfo)
			config, err := pgconn.ParseConfig(address.ForDriver())
			require.NoError(t, err)
			require.Equal(t, []string{"u", password, "db", "d"}, []string{config.User, config.Password, config.Host, config.Database})
		}
	}
}
