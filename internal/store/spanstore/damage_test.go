package spanstore

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func damage(t *testing.T, db *store.DB, statement string) {
	result, err := db.Writes.Exec(t.Context(), "UPDATE spoor_data."+statement)
	require.NoError(t, err)
	require.NotZero(t, result.RowsAffected())
}

func requireSetAside(t *testing.T, db *store.DB, table string) {
	found, err := db.Damage(t.Context())
	require.NoError(t, err)
	require.Equal(t, []store.Damage{{Table: table, Rows: 1, Last: storetest.Now.Local()}}, found)
}

func TestADamagedBlockIsSetAsideAndTheRestIsServed(t *testing.T) {
	harms := map[string]string{
		"no numbers":     `numbers = ''`,
		"a changed id":   `numbers = set_byte(numbers, length(numbers) - 1, get_byte(numbers, length(numbers) - 1) # 1)`,
		"no layout":      `dictionary = 'x'`,
		"cut dictionary": `dictionary = substr(dictionary, 1, position('\x0a' IN dictionary) + 3)`,
	}
	for name, harm := range harms {
		for _, finder := range []string{"merge", "search of the inbox", "search of the blocks"} {
			t.Run(name+", "+finder, func(t *testing.T) {
				db, _ := storetest.Open(t)
				s, table := New(db), "span_inbox"
				write(t, s, spantest.New(1, storetest.Now.Add(time.Hour)).Batch(20))
				if finder == "search of the blocks" {
					require.NoError(t, s.Tidy(t.Context()))
					table = "span_blocks"
				}
				damage(t, db, table+" SET "+harm)
				sound := write(t, s, spantest.New(2, storetest.Now.Add(time.Hour)).Batch(30))
				if finder == "merge" {
					require.NoError(t, s.Tidy(t.Context()))
					require.Zero(t, count(t, db, "spoor_data.span_inbox"))
				}
				result, err := s.Search(t.Context(), search.Query{AllSpans: true, Limit: 100})
				require.NoError(t, err)
				require.Len(t, result.Spans, len(sound))
				requireTraces(t, s, sound)
				requireSetAside(t, db, table)
				require.Equal(t, len(sound), count(t, db, "spoor.spans"))
				require.Equal(t, 1, count(t, db, "spoor_data.damaged_rows, jsonb_populate_record(NULL::spoor_data."+table+", content) b WHERE b.spans = 20"))
			})
		}
	}
}

func TestADamagedIndexIsRebuiltAndLosesNoSpan(t *testing.T) {
	harms := map[string]string{
		"garbled pages": `index_pages SET data = '\xffffffffffffffffffffff'`,
		"empty pages":   `index_pages SET data = ''`,
		"a cut list":    `index_runs SET blocks = ''`,
	}
	for name, harm := range harms {
		for finder, laterRuns := range map[string]int{"look-up": 1, "merge": blockstore.RunsPerMerge - 1} {
			t.Run(name+", "+finder, func(t *testing.T) {
				db, _ := storetest.Open(t)
				s := New(db)
				var spans []model.Span
				for run := range 1 + laterRuns {
					spans = slices.Concat(spans, write(t, s, spantest.New(uint64(run), storetest.Now.Add(time.Hour)).Batch(30)))
					require.NoError(t, s.Tidy(t.Context()))
					if run == 0 {
						damage(t, db, harm)
					}
				}
				if finder == "look-up" {
					requireTraces(t, s, spans)
					require.Equal(t, 1, count(t, db, "spoor_data.unindexed_blocks"), "only the run's own block")
					require.NoError(t, s.Tidy(t.Context()))
				}
				requireSetAside(t, db, "index_runs")
				require.Zero(t, count(t, db, "spoor_data.unindexed_blocks"))
				requireTraces(t, s, spans)
			})
		}
	}
}
