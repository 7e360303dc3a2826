package statement

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFold(t *testing.T) {
	check := func(system, text, want string) {
		t.Helper()
		assert.Equal(t, want, Fold(system, text))
	}
	check("postgresql", "SELECT * FROM orders WHERE id = 42 AND note = 'it''s'", "SELECT * FROM orders WHERE id = ? AND note = ?")
	check("postgresql", "/* traceparent='00-ab' */ SELECT \"t1\".a AS b\n  FROM \"t1\" WHERE id = $1;", `SELECT "t1".a AS b FROM "t1" WHERE id = ?`)
	check("mysql", "select a from `t` where id in (1, 2, 3) limit 10", "select a from `t` where id in (?) limit ?")
	check("", "INSERT INTO t (a, b) VALUES (1, 'x'), (2, 'y'),(3,'z')", "INSERT INTO t (a, b) VALUES (?)")
	check("", "INSERT INTO t (a, b) VALUES (1, 'x')", "INSERT INTO t (a, b) VALUES (?)")
	check("", "SELECT count(*) FROM 订单 WHERE 名 = '张三'", "SELECT count(*) FROM 订单 WHERE 名 = ?")
	check("", "INSERT INTO t VALUES (1, now()), (2, now()) RETURNING id", "INSERT INTO t VALUES (?, now()) RETURNING id")
	for system, list := range map[string]string{"postgresql": "%s, %s", "mysql": "%(a_1)s, %(a_2)s", "mssql": "@p0, @p1", "oracle": ":1, :2", "sqlite": ":a,:b", "": "@p0, @p1"} {
		check(system, "SELECT a FROM t WHERE b LIKE '%s' AND c IN ("+list+")", "SELECT a FROM t WHERE b LIKE ? AND c IN (?)")
	}
	check("redis", "HGET cart:1042 items", "HGET cart:?")
	check("redis", "GET 550e8400-e29b\nGET 7\nPING", "GET ?; PING")
	check("mongodb", `{"find": "users", "filter": {"age": {"$gt": 30}, "tags": ["a", "b:"], "ok": true}}`, `{"find": "users", "filter": {"age": {"$gt": ?}, "tags": [?], "ok": ?}}`)
	assert.Less(t, len(Fold("", "SELECT "+strings.Repeat("a, ", 50_000))), maxBytes+4)
}

func TestRememberingChangesNothing(t *testing.T) {
	random, folder := rand.New(rand.NewPCG(3, 0)), new(Folder)
	pieces := []string{"SELECT a", " FROM t", "1", "27", " WHERE b", " = ", "'", " IN (", ", ", ")", "_"}
	for range 20_000 {
		var text strings.Builder
		for range 1 + random.IntN(7) {
			text.WriteString(pieces[random.IntN(len(pieces))])
		}
		require.Equal(t, Fold("mysql", text.String()), folder.fold("mysql", text.String()), text.String())
	}
}
