package access

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/store/accessstore"
)

// changes lists the record a line each, two to a page.
func (g guarded) changes() (lines []string) {
	for cursor := new(""); cursor != nil; {
		var page struct {
			Changes []accessstore.Change
			Next    *string
		}
		require.NoError(g.t, json.Unmarshal([]byte(g.send("GET /api/v1/changes?limit=2&cursor="+*cursor, asAdmin).body), &page))
		for _, change := range page.Changes {
			lines = append(lines, fmt.Sprint(change.Who, " by ", change.Via, ": ", change.Request, " ", change.Details, " ", *change.Status))
		}
		cursor = page.Next
	}
	return lines
}

func TestEveryChangeIsRecordedWithoutItsSecrets(t *testing.T) {
	g := newGuarded(t, Settings{Password: "pw"})
	token := g.makeToken(`{"name":"deploy","role":"admin","expires":"1d"}`)
	g.check(200, "", "PUT "+rules+`?key=secret {"text":"secret","name":{"url":"secret"}}`, bearer(token), contentJSON)
	g.check(200, "", `POST /new/route%2F1?id=7 {"service":"a\u0000b","reason":"see `+token+`"}`, bearer(token))
	g.check(500, "half done", "POST /broken", asAdmin)
	g.beside(Settings{Loopback: true}).check(200, "", "DELETE "+rules)

	g.check(200, "", "POST "+rules+"/validate", asAdmin, contentJSON)
	g.check(400, "", "POST "+tokens+" {}", asAdmin, contentJSON)
	g.check(401, "", "DELETE "+rules)
	g.logIn("pw")
	assert.Equal(t, []string{
		" by none: DELETE /api/v1/alarm-rules map[] 200",
		"admin by password: POST /broken map[] 500",
		"deploy by token: POST /new/route/1 map[id:7 reason:see spoor_api_… service:a\uFFFDb] 200",
		"deploy by token: PUT /api/v1/alarm-rules map[] 200",
		"admin by password: POST /api/v1/tokens map[expires:2026-12-02T12:00:00Z name:deploy role:admin] 200",
	}, g.changes())
	g.check(400, "cursor", "GET /api/v1/changes?cursor=x", asAdmin)

	g.clock.Advance(accessstore.ChangesKept)
	assert.Len(t, g.changes(), 5)
	g.clock.Advance(time.Second)
	assert.Empty(t, g.changes())
	g.check(200, "", "DELETE /later", asAdmin)
	assert.NotContains(t, g.stored("changes"), "deploy")
}

func TestAChangeThatCannotBeRecordedIsNotMade(t *testing.T) {
	g := newGuarded(t, Settings{Password: "pw"})
	_, err := g.db.Writes.Exec(t.Context(), `ALTER TABLE spoor_data.changes ADD CHECK (false)`)
	require.NoError(t, err)
	g.check(500, "changes", "POST "+tokens+` {"name":"unseen"}`, asAdmin, contentJSON)
	assert.Empty(t, g.stored("api_tokens"))
}
