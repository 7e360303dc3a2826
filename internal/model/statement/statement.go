// Package statement tells what a span asked of a database, with the literals folded away.
package statement

import (
	"cmp"
	"regexp"
	"strings"
	"sync"

	"github.com/DataDog/go-sqllexer"
	"github.com/zeebo/xxh3"

	"github.com/spoor-apm/spoor/internal/model"
)

// A statement is read up to maxRawBytes, and those that agree in their first maxBytes once folded are one.
const (
	maxRawBytes = 16 << 10
	maxBytes    = 1500
)

// Call is a span's use of a database or a cache.
type Call struct {
	// Database is the address, or else the name or the system.
	Database, System string
	// Text is empty if the span has no statement.
	Text string
}

// Folded reads a span, and folds its statement. A call that states none goes by the span's name.
// It gives the zero Call for a span that uses no database.
func Folded(span model.View) Call { return (*Folder)(nil).Folded(span) }

// Folder remembers statements, since most differ from an earlier one only in their numbers. It is safe for concurrent use.
type Folder struct {
	mutex sync.RWMutex
	known map[uint64]string
}

const maxRemembered = 10_000

// Folded is the function of that name. The Text is no part of the span's.
func (f *Folder) Folded(span model.View) Call {
	call := Call{
		System: strings.ToLower(model.SpanText(span, model.AttrDBSystemName, model.AttrDBSystem, model.TagDBType, model.TagCacheType)),
		Text:   model.SpanText(span, model.AttrDBQueryText, model.AttrDBStatement),
	}
	if call == (Call{}) {
		return call
	}
	call.Database = cmp.Or(model.Address(span), model.SpanText(span, model.AttrDBNamespace, model.AttrDBName, model.TagDBInstance), call.System)
	if call.Text != "" {
		call.Text = f.fold(call.System, call.Text)
	} else if model.IsOutgoing(span.Kind()) {
		call.Text = model.Clip(span.Name(), maxBytes)
	}
	return call
}

func (f *Folder) fold(system, text string) string {
	if f == nil {
		return Fold(system, text)
	}
	key := xxh3.HashSeed(withoutNumbers(text), xxh3.HashString(system))
	f.mutex.RLock()
	folded, known := f.known[key]
	f.mutex.RUnlock()
	if !known {
		folded = Fold(system, text)
		f.mutex.Lock()
		defer f.mutex.Unlock()
		if f.known == nil || len(f.known) == maxRemembered {
			f.known = map[uint64]string{}
		}
		f.known[key] = folded
	}
	return folded
}

// withoutNumbers puts 0 for the digits that follow a blank, an operator or a quote, which no name begins with.
func withoutNumbers(text string) []byte {
	plain := make([]byte, 0, min(len(text), maxRawBytes))
	inNumber := false
	for i := range cap(plain) {
		if c := text[i]; c < '0' || c > '9' {
			plain, inNumber = append(plain, c), false
		} else if !inNumber {
			if inNumber = i > 0 && strings.IndexByte(" =<>(,':", text[i-1]) >= 0; inNumber {
				c = '0'
			}
			plain = append(plain, c)
		}
	}
	return plain
}

var (
	obfuscator = sqllexer.NewObfuscator(sqllexer.WithReplacePositionalParameter(true), sqllexer.WithReplaceBoolean(true), sqllexer.WithReplaceBindParameter(true), sqllexer.WithKeepJsonPath(true))
	normalizer = sqllexer.NewNormalizer(sqllexer.WithKeepSQLAlias(true), sqllexer.WithKeepIdentifierQuotation(true), sqllexer.WithRemoveSpaceBetweenParentheses(true))

	dialects = map[string]sqllexer.DBMSType{
		"postgresql": sqllexer.DBMSPostgres, "mysql": sqllexer.DBMSMySQL, "mariadb": sqllexer.DBMSMySQL, "oracle": sqllexer.DBMSOracle,
		"oracle.db": sqllexer.DBMSOracle, "mssql": sqllexer.DBMSSQLServer, "microsoft.sql_server": sqllexer.DBMSSQLServer,
	}
	// parameter has the forms that the lexer does not know: Python's, and those with a colon that is no cast.
	parameter = regexp.MustCompile(`%(?:\(\w+\))?s\b|([\s(,=<>]):\w+`)
)

// Fold puts ? for each literal, and one ? for a list of them. Comments go, and blanks become one.
func Fold(system, text string) string {
	text = strings.TrimSpace(text[:min(len(text), maxRawBytes)])
	switch brace := strings.IndexByte(text, '{'); {
	case system == "redis" || system == "valkey" || system == "memcached":
		text = foldCommands(text)
	case brace >= 0 && (system == "mongodb" || system == "elasticsearch" || system == "opensearch" || strings.HasPrefix(text, `{"`)):
		text = text[:brace] + foldDocument(text[brace:])
	default:
		if strings.ContainsAny(text, "%:") {
			text = parameter.ReplaceAllString(text, "$1?")
		}
		folded, _, err := sqllexer.ObfuscateAndNormalize(text, obfuscator, normalizer, sqllexer.WithDBMS(dialects[system]))
		if err != nil || folded == "" {
			folded = model.FoldText(text)
		}
		text = foldRows(folded)
	}
	return model.Clip(text, maxBytes)
}

// foldRows keeps one of the rows in a row that are alike, as an INSERT's are. The lexer does so only for single values.
func foldRows(text string) string {
	var opened []int
	for at := 0; at < len(text); at++ {
		if text[at] == '(' {
			opened = append(opened, at)
		} else if last := len(opened) - 1; text[at] == ')' && last >= 0 {
			row, rest := text[opened[last]:at+1], text[at+1:]
			for isRepeated := true; isRepeated; {
				var after string
				if after, isRepeated = strings.CutPrefix(strings.TrimLeft(rest, ", "), row); isRepeated {
					rest = after
				}
			}
			if opened = opened[:last]; len(rest) < len(text)-at-1 {
				text = text[:at+1] + rest
			}
		}
	}
	return text
}

// foldCommands keeps each command of a pipeline once, with the part of its key before the first colon.
func foldCommands(text string) string {
	var commands []string
	for line := range strings.Lines(text) {
		command, arguments, _ := strings.Cut(strings.TrimSpace(line), " ")
		key, _, _ := strings.Cut(arguments, " ")
		if space, _, isSpaced := strings.Cut(key, ":"); isSpaced && model.FoldText(space) == space {
			command += " " + space + ":?"
		} else if key != "" {
			command += " ?"
		}
		if len(commands) == 0 || commands[len(commands)-1] != command {
			commands = append(commands, command)
		}
	}
	return strings.Join(commands, "; ")
}

var (
	documentToken = regexp.MustCompile(`"(?:[^"\\]|\\.)*(?:"\s*:?|$)|'(?:[^'\\]|\\.)*'\s*:?|[\w$][\w$.]*\s*:|-?\b\d[\w.+-]*|\b(?:true|false)\b`)
	repeatedItems = regexp.MustCompile(`\?(?:\s*,\s*\?)+`)
	// collectionKey stands first in a command of MongoDB's, where its value is no literal but the collection.
	collectionKey = regexp.MustCompile(`^\{\s*"(?:find|insert|update|delete|aggregate|count|distinct|findAndModify)"\s*:\s*"[^"\\]*"`)
)

// foldDocument keeps the keys of JSON, or of what a driver prints like it.
func foldDocument(text string) string {
	head := collectionKey.FindString(text)
	rest := documentToken.ReplaceAllStringFunc(text[len(head):], func(token string) string {
		if strings.HasSuffix(token, ":") {
			return token
		}
		return "?"
	})
	return strings.Join(strings.Fields(head+repeatedItems.ReplaceAllLiteralString(rest, "?")), " ")
}
