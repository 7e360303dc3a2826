package dburl

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

var (
	errForm      = errors.New("expected postgres://user:password@host:5432/database, without quotes")
	errEscape    = errors.New(`a "%" is not followed by two hex digits: write it as %25`)
	errSlash     = errors.New(`a "/" stands before an "@": write "/" in a password as %2F, and "@" after the host as %40`)
	errHost      = errors.New("the host or its port is not valid: expected postgres://user:password@host:5432/database")
	errParameter = errors.New(`a parameter is not name=value: write "&" in a value as %26`)
	errKeywords  = errors.New("expected pairs such as host=db password='a b', with a value for each")
	errJoined    = errors.New(`pairs are joined by ";", "," or "&": put blanks between them, as in host=db user=spoor password='a;b'`)
)

var (
	// The suffix is SQLAlchemy's name of a driver.
	scheme = regexp.MustCompile(`^(?i)(jdbc:)?postgres(?:ql)?(?:\+\w+)?://`)
	// textParameter begins a value in which an "@" is at home.
	textParameter = regexp.MustCompile(`[?&](user|password|sslpassword|host|dbname|options|application_name|ApplicationName|passfile|sslcert|sslkey|sslrootcert)=`)
	hostAndPort   = regexp.MustCompile(`^(?:\[([^\]]+)\]|([^:\[\]\s]*))(?::(\d*))?$`)
	parameterName = regexp.MustCompile(`^[A-Za-z_][\w.]*$`)
	keywordPair   = regexp.MustCompile(`^(?s)([A-Za-z_][\w.]*)\s*=(\s*)(?:'((?:\\.|[^'\\])*)'|((?:\\.|[^\s'\\])(?:\\.|[^\s\\])*)|$)\s*`)
	// joinedPair is a setting that a wrong separator has left inside the value before it.
	joinedPair   = regexp.MustCompile(`(?i)[;,&]\s*(host|server|port|user|username|user id|uid|database|dbname|ssl|sslmode|password|pwd)\s*=`)
	passwordPair = regexp.MustCompile(`(?i)(password|pwd)\s*=`)
	backslashed  = regexp.MustCompile(`(?s)\\(.)`)
)

func (a Address) read(text string) error {
	if match := scheme.FindStringSubmatch(text); match != nil {
		return a.readURL(text[len(match[0]):], match[1] != "")
	}
	if !keywordPair.MatchString(text) {
		return errForm
	}
	for text != "" {
		match := keywordPair.FindStringSubmatch(text)
		// In "user= password=x" libpq takes the second pair for the user, whom errors then name.
		if match == nil || match[2] != "" && strings.Contains(match[4], "=") {
			return errKeywords
		}
		if joinedPair.MatchString(match[4]) || strings.TrimRight(match[4], ";,") != match[4] && !isSecret(match[1]) {
			return errJoined
		}
		a.set(match[1], backslashed.ReplaceAllString(match[3]+match[4], "$1"))
		text = text[len(match[0]):]
	}
	return nil
}

func isSecret(key string) bool { return key == "password" || key == "sslpassword" }

// foreignKeywords are other drivers' names, in any case. Sent on as parameters of the server, they would leave the defaults to be dialled.
var foreignKeywords = map[string]string{
	"host": "host", "hostname": "host", "hostaddr": "host", "server": "host", "port": "port", "user": "user", "username": "user", "uid": "user",
	"password": "password", "pwd": "password", "database": "dbname", "dbname": "dbname", "sslmode": "sslmode",
}

// checkSettings refuses what was read into the wrong setting, where the errors of a connection would show it.
func (a Address) checkSettings() error {
	for _, key := range slices.Sorted(maps.Keys(a.settings)) {
		keyword, known := foreignKeywords[strings.ToLower(key)]
		if known && keyword != key {
			return fmt.Errorf("the keyword %s is not taken: write %s", key, keyword)
		}
		value := a.settings[key]
		if isSecret(key) {
			continue
		} else if !known {
			key = "a parameter" // its name may be a piece of the password
		}
		if scheme.MatchString(strings.TrimLeft(value, `"'`)) {
			return fmt.Errorf(`the value of %s is a URL: give the URL alone, with no "name=" before it`, key)
		}
		if joinedPair.MatchString(value) || passwordPair.MatchString(value) {
			return fmt.Errorf(`the value of %s holds another setting: a URL's parameters begin with "?" and are joined by "&"`, key)
		}
	}
	if a.settings["password"] == "" && strings.ContainsAny(a.settings["user"], ":;") {
		return errors.New(`the user's name holds a ":" or a ";" and there is no password: write a plain ":" between them, or give such a name in PGUSER`)
	}
	return nil
}

func (a Address) set(key, value string) {
	if key == "database" {
		key = "dbname"
	}
	if value != "" || key != "user" {
		a.settings[key] = value
	}
}

// readURL takes the last "@" for the end of the password, where libpq takes the first.
func (a Address) readURL(rest string, jdbc bool) error {
	head := rest
	if found := textParameter.FindStringIndex(rest); found != nil && strings.Contains(rest[:found[0]+1], "?") {
		head = rest[:found[0]]
	}
	var user, password string
	if at := strings.LastIndexByte(head, '@'); at >= 0 {
		if strings.Contains(head[:at], "/") {
			return errSlash
		}
		user, password, _ = strings.Cut(head[:at], ":")
		rest = rest[at+1:]
	}
	rest, query, _ := strings.Cut(rest, "?")
	servers, database, _ := strings.Cut(rest, "/")
	var hosts, ports []string
	for server := range strings.SplitSeq(servers, ",") {
		match := hostAndPort.FindStringSubmatch(strings.TrimSpace(server))
		if match == nil {
			return errHost
		}
		hosts, ports = append(hosts, match[1]+match[2]), append(ports, match[3])
	}
	for key, escaped := range map[string]string{
		"user": user, "password": password, "host": strings.Join(hosts, ","), "port": strings.Join(ports, ","), "dbname": database,
	} {
		value, err := url.PathUnescape(escaped)
		if err != nil {
			return errEscape
		}
		if value != "" {
			a.set(key, value)
		}
	}
	return a.readQuery(query, jdbc)
}

func (a Address) readQuery(query string, jdbc bool) error {
	unescape := url.PathUnescape
	if jdbc {
		unescape = url.QueryUnescape
	}
	afterPassword := false
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		key, escaped, found := strings.Cut(pair, "=")
		if key = strings.TrimSpace(key); !found || !parameterName.MatchString(key) {
			return errParameter
		}
		value, err := unescape(strings.TrimSpace(escaped))
		if err != nil {
			return errEscape
		}
		switch {
		case jdbc && a.setFromJDBC(key, value):
		case jdbc && key != strings.ToLower(key) && afterPassword:
			return errors.New(`a parameter after the password is not known: remove it, or write "&" in the password as %26`)
		case jdbc && key != strings.ToLower(key):
			return fmt.Errorf("the JDBC parameter %s is not known: remove it", key)
		case key == "ssl" && value == "true":
			a.set("sslmode", "require")
		default:
			a.set(key, value)
		}
		afterPassword = afterPassword || strings.HasSuffix(key, "password")
	}
	return nil
}

// javaOnly are parameters that tune the Java driver, or choose a schema, which Spoor's statements name.
var javaOnly = strings.Fields(`currentSchema stringtype reWriteBatchedInserts prepareThreshold preparedStatementCacheQueries
	defaultRowFetchSize binaryTransfer tcpKeepAlive socketTimeout loginTimeout loggerLevel characterEncoding useUnicode`)

// setFromJDBC reports whether the parameter is one of the Java driver's.
func (a Address) setFromJDBC(key, value string) bool {
	switch {
	case key == "ssl":
		// To the Java driver, unlike libpq, this also means checking the certificate.
		if !strings.EqualFold(value, "false") {
			a.set("sslmode", cmp.Or(a.settings["sslmode"], "verify-full"))
		}
	case key == "ApplicationName":
		a.set("application_name", value)
	case key == "connectTimeout":
		a.set("connect_timeout", value)
	case key == "targetServerType" && (value == "primary" || value == "master"):
		a.set("target_session_attrs", "read-write")
	default:
		return slices.Contains(javaOnly, key)
	}
	return true
}
