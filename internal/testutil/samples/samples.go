// Package samples finds and reads test data that is other people's, and so is no part of the repository.
package samples

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// Variable names the folder that holds the samples.
const Variable = "SPOOR_TEST_SAMPLES"

// Dir is the named folder under SPOOR_TEST_SAMPLES. Without that variable, it skips the test.
// With it, a missing folder is a failure, so that a misspelt name cannot pass for a skip.
func Dir(t testing.TB, name string) string {
	t.Helper()
	root := os.Getenv(Variable)
	if root == "" {
		t.Skipf("needs outside samples: set %s to the folder that holds %q; see CONTRIBUTING.md", Variable, name)
	}
	require.True(t, filepath.IsAbs(root), "%s must be an absolute path, since each package is tested in its own folder: %q", Variable, root)
	dir := filepath.Join(root, name)
	require.DirExists(t, dir, "under %s", Variable)
	return dir
}
