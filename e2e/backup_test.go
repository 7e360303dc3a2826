package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/store/embedded"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// TestBackupAndRestore follows docs/operations.md.
func TestBackupAndRestore(t *testing.T) {
	t.Parallel()
	original := harness.Start(t)
	traceID := requireMainJob(t, original)
	earlier := startTraffic(t, "earlier", original)
	earlier.requireExact(original)

	importing := original.Command("import", "-")
	importing.Stdin = strings.NewReader(oldZipkinSpan)
	succeed(t, importing)

	dump := filepath.Join(t.TempDir(), "spoor.dump")
	during := startTraffic(t, "during", original)
	succeed(t, original.Command("backup", dump))
	during.finish()
	output, err := original.Command("restore", dump).CombinedOutput()
	require.Error(t, err)
	require.Contains(t, string(output), "another Spoor is using the data folder")
	original.Stop()

	copied, private, external := harness.New(t), harness.New(t), harness.New(t, harness.Database(pgtest.NewDatabase(t)))
	succeed(t, exec.Command("cp", "-R", original.DataDir, copied.DataDir))
	succeed(t, private.Command("restore", dump))
	succeed(t, external.Command("restore", dump))
	output, err = external.Command("restore", dump).CombinedOutput()
	require.Error(t, err, "a restore never writes over data")
	require.Contains(t, string(output), "already exists")
	for _, restored := range []*harness.Spoor{copied, private, external} {
		restored.Start()
		requireSDKTrace(t, restored, traceID)
		earlier.requireExact(restored)
		restored.GetJSON("/api/v1/traces/ab", new(any))
		requireMainJob(t, restored)
	}
}

func TestBackupLeavesAPoolerClean(t *testing.T) {
	t.Parallel()
	pgbouncer, err := exec.LookPath("pgbouncer")
	if err != nil {
		t.Skip("this needs pgbouncer on PATH")
	}
	server, err := pgconn.ParseConfig(harness.NewProxy(t, pgtest.NewDatabase(t)).URL)
	require.NoError(t, err)
	spoor := harness.New(t)
	spoor.Env = []string{"SPOOR_DATABASE_URL=postgres://any@" + spoor.Address(6432) + "/pooled?default_query_exec_mode=cache_describe"}
	// In turn, so that pg_dump's settings do not end with the connection that it drops.
	settings := writeText(t, filepath.Join(t.TempDir(), "pgbouncer.ini"), fmt.Sprintf("[databases]\npooled = host=%s port=%d dbname=%s user=%s password=%s\n"+
		"[pgbouncer]\nlisten_addr = %s\nunix_socket_dir =\nauth_type = any\npool_mode = transaction\nserver_round_robin = 1\n",
		server.Host, server.Port, server.Database, server.User, server.Password, spoor.Host))
	pooler := exec.CommandContext(t.Context(), pgbouncer, settings)
	if os.Geteuid() == 0 {
		pooler.Args = append(pooler.Args, "--user=nobody")
	}
	pooler.Stderr = t.Output()
	require.NoError(t, pooler.Start())
	t.Cleanup(func() { _ = pooler.Wait() })
	spoor.Start()
	requireMainJob(t, spoor)

	succeed(t, spoor.Command("backup", filepath.Join(t.TempDir(), "spoor.dump")))
	for range 20 {
		require.Equal(t, "4|on", spoor.Psql("SELECT count(*), current_setting('row_security') FROM spoor.spans"))
	}
}

// These need neither extension. Each test makes, on stock PostgreSQL, what its extension leaves in the catalog.

func TestBackupHoldsRowsThatLieInChunks(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t)
	// A hypertable is a plain table whose chunks inherit from it, in the extension's own schema.
	spoor.Psql(`CREATE TABLE spoor_data.hyper (body text);
		CREATE SCHEMA _timescaledb_internal;
		CREATE TABLE _timescaledb_internal._hyper_1_1_chunk () INHERITS (spoor_data.hyper);
		INSERT INTO _timescaledb_internal._hyper_1_1_chunk VALUES ('a row in a chunk')`)
	dump := filepath.Join(t.TempDir(), "spoor.dump")
	require.Contains(t, succeed(t, spoor.Command("backup", dump)), "holds the whole database")

	restore, err := embedded.Program(t.Context(), spoor.DataDir, "pg_restore", 0)
	require.NoError(t, err)
	require.Contains(t, succeed(t, exec.Command(restore, "--file=-", dump)), "a row in a chunk")
	require.Contains(t, refusal(t, harness.New(t), "restore", dump), "timescaledb_pre_restore()")
}

func TestBackupRefusesCitus(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t)
	succeed(t, spoor.Command("psql", "-U", "postgres", "-c", `INSERT INTO pg_extension
		SELECT 999999, 'citus', extowner, extnamespace, false, '13.2-1' FROM pg_extension WHERE extname = 'plpgsql'`))
	dump := filepath.Join(t.TempDir(), "spoor.dump")
	require.Contains(t, refusal(t, spoor, "backup", dump), "this database has Citus")
	require.NoFileExists(t, dump)
}

// pg_dump refuses a server that is newer than itself.
func TestTheImageCanBackUpTheServerOfComposeYAML(t *testing.T) {
	t.Parallel()
	newest := func(file, pattern string) (major int) {
		text, err := os.ReadFile(filepath.Join(harness.Root(t), file))
		require.NoError(t, err)
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(string(text), -1) {
			found, _ := strconv.Atoi(match[1])
			major = max(major, found)
		}
		require.NotZero(t, major, file)
		return major
	}
	require.GreaterOrEqual(t, newest("Dockerfile", ` postgresql-(?:client-)?(\d+)\b`), newest("compose.yaml", `image: .*pg(\d+)`))
}
