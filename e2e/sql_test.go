package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

func TestEveryDocumentedRecipeFindsSomethingInTheDemo(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile(filepath.Join(harness.Root(t), "docs", "sql.md"))
	require.NoError(t, err)
	recipes := regexp.MustCompile("(?s)```sql\n(.*?)```").FindAllStringSubmatch(string(manual), -1)
	require.NotEmpty(t, recipes)

	spoor := harness.Start(t, withoutRace, harness.Database(pgtest.NewDatabase(t)))
	output, err := spoor.Command("demo", "--history-only").CombinedOutput()
	require.NoError(t, err, string(output))
	spoor.Psql(`
		CREATE TABLE orders AS
		SELECT DISTINCT attributes ->> 'shop.order.id' AS id, 'NL' AS country, 42.5 AS total FROM spoor.spans WHERE attributes ? 'shop.order.id'`)

	for _, recipe := range recipes {
		// Metrics and alarms follow their spans by a few seconds.
		for deadline := time.Now().Add(harness.Patience); spoor.Psql(recipe[1]) == ""; time.Sleep(time.Second) {
			require.True(t, time.Now().Before(deadline), "no rows from:\n%s", recipe[1])
		}
	}
}
