package cli

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/spoor-apm/spoor/internal/store/embedded"
)

const (
	variablePrefix = "SPOOR_"
	// oapPrefix begins the variables that keep the names they have in SkyWalking's OAP.
	oapPrefix      = "SW_"
	sourceVariable = "SW_CONFIGURATION"
)

// textVariables are taken to the letter. The collector would read them as YAML and expand any "$" in them.
var textVariables = []string{
	"SPOOR_HOST", "SPOOR_DATA_DIR", "SPOOR_DATABASE_URL", "SPOOR_TOKEN", "SPOOR_UI_PASSWORD",
	"SPOOR_OIDC_ISSUER", "SPOOR_OIDC_CLIENT_ID", "SPOOR_OIDC_CLIENT_SECRET", "SPOOR_OIDC_ADMIN_GROUPS", "SPOOR_OIDC_VIEWER_GROUPS",
	"SPOOR_OIDC_GROUPS_CLAIM", "SPOOR_OIDC_SCOPES",
	"SPOOR_ALARM_SETTINGS", "SPOOR_OAL", "SPOOR_AGENT_SETTINGS", "SPOOR_GROUPING", "SPOOR_UAV_DIR", "SPOOR_UAV_MQ_ADDRESS",
	"SPOOR_SAMPLING_POLICY", sourceVariable, "SW_SLOW_DB_THRESHOLD", "SW_SLOW_CACHE_SLOW_READ_THRESHOLD", "SW_SLOW_CACHE_SLOW_WRITE_THRESHOLD",
	"SPOOR_REDACT", "SPOOR_APDEX_THRESHOLDS", "SPOOR_PUBLIC_URL", "SPOOR_GRAPHQL_TIMEZONE",
}

// readers give a variable's value in its one spelling, or say what to write. Any other of Spoor's is trimmed.
var readers = map[string]func(typed string) (string, error){
	"SPOOR_TOKEN":            readSecret,
	"SPOOR_UI_PASSWORD":      readSecret,
	"SPOOR_API_TOKEN":        readSecret,
	"SPOOR_DATA_DIR":         readFolder,
	"SPOOR_UAV_DIR":          readFolder,
	"SPOOR_HOST":             readHost,
	"SPOOR_MEMORY_MIB":       readMiB,
	"SPOOR_SAMPLE_PERCENT":   readPercent,
	"SPOOR_KAFKA_BROKERS":    readList,
	"SPOOR_BROWSER_ORIGINS":  readList,
	"SPOOR_TRUSTED_NETWORKS": readList,
	"SPOOR_UAV_NETWORKS":     readList,
	"SPOOR_UAV_MQ_PORT":      readPort,

	"SPOOR_OIDC_CLIENT_SECRET": readSecret,
	"SPOOR_OIDC_ADMIN_GROUPS":  readList,
	"SPOOR_OIDC_VIEWER_GROUPS": readList,
}

// cleanEnvironment rewrites the process's variables once, so that every reader and every child sees the same values.
func cleanEnvironment() error {
	var problems []error
	for _, pair := range os.Environ() {
		name, typed, _ := strings.Cut(pair, "=")
		// A file with Windows's line ends leaves this on every value, Spoor's or not.
		value, err := strings.TrimRight(typed, "\r"), error(nil)
		if read, ok := readers[name]; ok {
			value, err = read(typed)
		} else if strings.HasPrefix(name, variablePrefix) {
			value = strings.TrimSpace(typed)
		}
		if err == nil && value != typed {
			err = os.Setenv(name, value)
		}
		if err != nil {
			problems = append(problems, fmt.Errorf("%s: %w", name, err))
		}
	}
	return errors.Join(problems...)
}

// readSecret drops a line end, which nobody can type into a login. A blank may be meant, so it is not guessed at.
func readSecret(typed string) (string, error) {
	secret := strings.TrimRight(typed, "\r\n")
	if secret != strings.TrimSpace(secret) || strings.ContainsFunc(secret, unicode.IsControl) {
		return "", errors.New("it begins or ends with a blank, or holds a control character: remove that")
	}
	return secret, nil
}

func readFolder(typed string) (string, error) {
	path := strings.TrimSpace(typed)
	_, missing := os.Stat(typed)
	switch {
	case path != typed && missing == nil:
		return "", fmt.Errorf("%q has a blank or a line end, and a folder of that very name exists: rename or remove the folder", typed)
	case missing != nil && strings.IndexAny(path, `"'~$`) == 0 && strings.Contains(path, "/"):
		// Only a shell takes quotes away, or expands ~ and $HOME.
		return "", fmt.Errorf("%q would be a folder of that very name: write the whole path, without quotes", path)
	}
	return path, nil
}

var hostName = regexp.MustCompile(`^[\w.-]*$`)

func readHost(typed string) (string, error) {
	host := strings.TrimSpace(typed)
	if address, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil && address.Is6() {
		return "[" + strings.Trim(host, "[]") + "]", nil
	}
	if !hostName.MatchString(host) {
		return "", errors.New("write an address such as 0.0.0.0, without a port, a scheme or quotes")
	}
	return host, nil
}

func readMiB(typed string) (string, error) {
	text := strings.TrimSpace(typed)
	if text == "" {
		return "", nil
	}
	mib, err := strconv.Atoi(text)
	if err != nil || mib < 1 || mib > 1<<24 {
		return "", fmt.Errorf("%q is not a number of MiB: write it without a unit, such as 1024 for 1 GiB", text)
	}
	// YAML would read 0512 as octal.
	return strconv.Itoa(mib), nil
}

func readPort(typed string) (string, error) {
	text := strings.TrimSpace(typed)
	if text == "" {
		return "", nil
	}
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return "", fmt.Errorf("%q is not a port: write the number alone, such as 9876", text)
	}
	return strconv.FormatUint(port, 10), nil
}

func readPercent(typed string) (string, error) {
	text := strings.TrimSpace(typed)
	if text == "" {
		return "", nil
	}
	if percent, err := strconv.ParseFloat(strings.TrimSuffix(text, "%"), 64); err == nil && percent >= 0 && percent <= 100 {
		return strconv.FormatFloat(percent, 'f', -1, 64), nil
	}
	return "", fmt.Errorf("%q is not a number from 0 to 100, such as 10 or 0.5", text)
}

var listSeparator = regexp.MustCompile(`\s*,[\s,]*`)

func readList(typed string) (string, error) {
	return strings.Trim(listSeparator.ReplaceAllString(strings.TrimSpace(typed), ","), ","), nil
}

func dataDir() string {
	if dir := os.Getenv("SPOOR_DATA_DIR"); dir != "" {
		return filepath.Clean(dir)
	}
	return embedded.DefaultDataDir()
}
