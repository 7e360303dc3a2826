package e2e

import (
	"context"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

func writeText(t *testing.T, path, text string) string {
	t.Helper()
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// refusal runs a command that must fail, and gives what it printed.
func refusal(t *testing.T, spoor *harness.Spoor, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
	defer cancel()
	prepared := spoor.Command(args...)
	cmd := exec.CommandContext(ctx, prepared.Path, args...)
	cmd.Env, cmd.Dir = prepared.Env, t.TempDir()
	output, _ := cmd.CombinedOutput()
	require.Equal(t, 1, cmd.ProcessState.ExitCode(), "%s", output)
	return string(output)
}

func succeed(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

func TestVariablesFromAWindowsFile(t *testing.T) {
	t.Parallel()
	spoor := harness.New(t)
	spoor.Env = []string{
		"SPOOR_DATA_DIR=" + spoor.DataDir + " \r", "SPOOR_UI_PASSWORD=secret\r", "SPOOR_TOKEN=\r", "SPOOR_DATABASE_URL=\r",
		"SPOOR_OAL= ", "SPOOR_MEMORY_MIB=0512\r", "SPOOR_LOG_LEVEL=info\r", "SPOOR_RETENSION=30d", "SPOOR_PORT=tcp://127.0.0.1:8088",
	}
	spoor.Start()
	require.Contains(t, spoor.Logs(), `{"variables": ["SPOOR_RETENSION"]}`)
	require.DirExists(t, filepath.Join(spoor.DataDir, "postgres"))
	succeed(t, spoor.Command("backup", filepath.Join(t.TempDir(), "spoor.dump")))
	spoor.Env = []string{"SPOOR_UI_PASSWORD=secret"}
	requireMainJob(t, spoor)
}

func TestMistakesAreRefusedByName(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "data\r"), 0o700))
	file := writeText(t, filepath.Join(dir, "file"), "")
	check := func(name, variable, want string, args ...string) {
		t.Run(name, func(t *testing.T) {
			output := refusal(t, harness.New(t, harness.Env(variable)), args...)
			require.Regexp(t, want, output)
			require.NotRegexp(t, "s3c|r3t|uint32|file_storage", output)
		})
	}
	check("memory", "SPOOR_MEMORY_MIB=1GB", "SPOOR_MEMORY_MIB: .* such as 1024", "validate")
	check("port", "SPOOR_UAV_MQ_PORT=0.0.0.0:9876", "SPOOR_UAV_MQ_PORT: .* such as 9876", "validate")
	check("networks", "SPOOR_UAV_NETWORKS=10.*", "10.0.0.0/8", "validate")
	check("little memory", "SPOOR_MEMORY_MIB=2", "comes from SPOOR_MEMORY_MIB", "validate")
	check("blank", "SPOOR_UI_PASSWORD=s3cr3t ", "SPOOR_UI_PASSWORD: .* blank", "validate")
	check("only a blank", "SPOOR_TOKEN= ", "SPOOR_TOKEN: .* blank", "validate")
	check("port", "SPOOR_HOST=127.0.0.1:8088", "SPOOR_HOST: .* without a port", "validate")
	check("level", "SPOOR_LOG_LEVEL=loud", "comes from SPOOR_LOG_LEVEL", "validate")
	check("stray folder", "SPOOR_DATA_DIR="+dir+"/data\r", "SPOOR_DATA_DIR: .* rename", "validate")
	check("tilde", "SPOOR_DATA_DIR=~/spoor", "SPOOR_DATA_DIR: .* whole path", "validate")
	check("unwritable", "SPOOR_DATA_DIR="+file+"/data", "cannot be written .* SPOOR_DATA_DIR")
	check("slash", "SPOOR_DATABASE_URL=postgres://u:s3c/r3t@127.0.0.1:1/d", "%2F(?s:.*)SPOOR_DATABASE_URL", "validate")
	check("slash for psql", "SPOOR_DATABASE_URL=postgres://u:s3c/r3t@127.0.0.1:1/d", "SPOOR_DATABASE_URL: .*%2F", "psql")
	check("no server", "", "comes from SPOOR_SERVER", "validate", "--config", shippedConfig(t, "uav-shipper.yaml"))
	check("Helm", "", "line 2: .*Helm", "validate", "--config", writeText(t, filepath.Join(dir, "helm.yaml"), "extensions:\n{{- if .Values.ui }}\n  query:\n"))
	for _, layout := range []string{"query-only.yaml", "ingest-only.yaml", "kafka-writer.yaml"} {
		check(layout, "", "SPOOR_DATABASE_URL is not set", "validate", "--config", shippedConfig(t, layout))
	}
	for name, value := range map[string]string{"tag": "!s3cr3t", "anchor": "&s3cr3t", "comment": "#s3cr3t", "alias": "*s3cr3t", "template": "{{ .s3cr3t }}"} {
		overlay := writeText(t, filepath.Join(dir, name+".yaml"), "extensions:\n  query:\n    password: "+value+"\n")
		check(name, "", name+".yaml: .* in quotes", "validate", "--config", "spoor:default", "--config", overlay)
		check(name+" in a flag", "", "--set extensions.query.password: .* in quotes", "validate", "--set", "extensions.query.password="+value)
	}
}

func TestDatabaseURLsAsPeopleHaveThem(t *testing.T) {
	t.Parallel()
	const password = "s3c@r3t"
	forms := map[string]string{
		"jdbc":    "jdbc:postgresql://SERVER/DATABASE?user=USER&password=PASSWORD&currentSchema=public",
		"at sign": "postgres://USER:PASSWORD@SERVER/DATABASE",
		"pooler":  "postgres://USER@SERVER/DATABASE?default_query_exec_mode=cache_describe&password=PASSWORD",
	}
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			installation := func() *harness.Spoor {
				database := pgtest.NewDatabase(t)
				c, err := url.Parse(harness.NewProxy(t, database).URL)
				require.NoError(t, err)
				pgtest.Exec(t, database, "ALTER ROLE CURRENT_USER PASSWORD '"+password+"'")
				filled := strings.NewReplacer("SERVER", c.Host, "/DATABASE", c.Path, "USER", c.User.Username(), "PASSWORD", password).Replace(form)
				return harness.New(t, harness.Database(filled))
			}
			spoor := installation()
			spoor.Start()
			requireMainJob(t, spoor)
			require.NotContains(t, spoor.Logs(), "r3t")

			// The shell that psql starts shows its parent's arguments, and the password that it inherits.
			shown := spoor.Psql(`\! tr '\0' ' ' </proc/$PPID/cmdline; echo; echo "$PGPASSWORD"`)
			arguments, inherited, _ := strings.Cut(shown, "\n")
			require.Contains(t, arguments, "--dbname")
			require.NotContains(t, arguments, "r3t")
			require.Equal(t, password, inherited)

			if pgtest.Extension(t) == "" {
				dump, restored := filepath.Join(t.TempDir(), "spoor.dump"), installation()
				succeed(t, spoor.Command("backup", dump))
				succeed(t, restored.Command("restore", dump))
				require.Equal(t, "4", restored.Psql("SELECT count(*) FROM spoor.spans"))
			}
		})
	}
}
