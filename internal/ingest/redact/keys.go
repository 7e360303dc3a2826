package redact

import (
	"path"
	"strings"
	"unicode/utf8"
)

// maxKeyBytes is how far back from a separator a key is looked for.
const maxKeyBytes = 100

// class says what a key's value is.
type class uint8

const (
	harmless class = iota
	// secret is one word, unless it is quoted.
	secret
	// token is a secret unless it is a small number: language models count tokens, and time them.
	token
	// header has blanks in it, and goes on to the end of its line.
	header
)

// ending is the end of a key, in lower case and without separators.
type ending struct {
	text  string
	class class
	// wholeWords keeps "pass" from matching "bypass".
	wholeWords bool
}

// keySet judges a key by its end, however it is spelt: X-Api-Key, api_key and apiKey are one.
type keySet struct {
	byLastByte [256][]ending
	patterns   []string
}

func credentialKeys() (keys keySet) {
	add := func(class class, wholeWords bool, texts string) {
		for text := range strings.FieldsSeq(texts) {
			keys.add(ending{text, class, wholeWords})
		}
	}
	add(header, false, "authorization cookie cookies")
	add(token, false, "token")
	add(secret, false, `password passwords passwd passphrase passwordhash passwordconfirmation secret credential credentials authentication
		apikey accesskey secretkey privatekey accountkey jsessionid phpsessid xamzsignature xgoogsignature cardnumber 密码 口令`)
	add(secret, true, "pwd pass sig jwt otp cvv cvc")
	return keys
}

func (k *keySet) add(e ending) {
	last := e.text[len(e.text)-1]
	k.byLastByte[last] = append(k.byLastByte[last], e)
}

func (k *keySet) addOwn(key string) {
	if strings.Contains(key, "*") {
		k.patterns = append(k.patterns, fold(key))
	} else {
		k.add(ending{fold(key), secret, true})
	}
}

func (k *keySet) classOf(key string) (found class) {
	if key == "" {
		return harmless
	}
	for _, e := range k.byLastByte[lower(key[len(key)-1])] {
		if e.ends(key) {
			found = e.class
			if found != token {
				return found
			}
		}
	}
	if len(k.patterns) > 0 {
		folded := fold(key)
		for _, pattern := range k.patterns {
			if matches, _ := path.Match(pattern, folded); matches { // it has no character that could be malformed
				return secret
			}
		}
	}
	return found
}

func (e ending) ends(key string) bool {
	at := len(key)
	for i := len(e.text) - 1; i >= 0; i-- {
		for at--; at >= 0 && isSeparator(key[at]); {
			at--
		}
		if at < 0 || lower(key[at]) != e.text[i] {
			return false
		}
	}
	return !e.wholeWords || at == 0 || !isLetter(key[at-1]) || key[at] >= utf8.RuneSelf ||
		isUpper(key[at]) && (!isUpper(key[at-1]) || at+1 < len(key) && !isUpper(key[at+1]))
}

func fold(key string) string {
	folded := make([]byte, 0, len(key))
	for _, c := range []byte(key) {
		if !isSeparator(c) {
			folded = append(folded, lower(c))
		}
	}
	return string(folded)
}

func isSeparator(c byte) bool { return c == '.' || c == '_' || c == '-' || c == ' ' || c == '/' }
func isUpper(c byte) bool     { return c-'A' < 26 }
func isLetter(c byte) bool    { return (c|0x20)-'a' < 26 }
func isDigit(c byte) bool     { return c-'0' < 10 }
func isWordByte(c byte) bool  { return isLetter(c) || isDigit(c) || c == '_' }
func isKeyByte(c byte) bool   { return isWordByte(c) || c == '.' || c == '-' || c >= utf8.RuneSelf }
func isBlank(c byte) bool     { return c == ' ' || c == '\t' }
func isSpace(c byte) bool     { return c <= ' ' }
func isQuote(c byte) bool     { return c == '"' || c == '\'' || c == '`' }

func lower(c byte) byte {
	if isUpper(c) {
		return c | 0x20
	}
	return c
}
