package redact

import (
	"encoding/base64"
	"strings"
)

// The rules for secrets that are known by their own shape, or by the word before them.

const (
	maxUserInfoBytes = 300
	// minTokenBytes parts a token from a user's name, and from the next word of a sentence.
	minTokenBytes = 16
)

func isScheme(word string) bool {
	return strings.EqualFold(word, "bearer") || strings.EqualFold(word, "basic")
}

func isTokenByte(c byte) bool { return isWordByte(c) || strings.IndexByte("-.~+/=", c) >= 0 }

// word looks at a whole word, and gives the place where the pass goes on, or 0.
func (s *scanner) word(start, end int) int {
	word := s.text[start:end]
	if strings.HasPrefix(word, "eyJ") {
		return s.webToken(start)
	}
	if s.byteAt(end) != ' ' && s.byteAt(end) != '\n' {
		return 0
	}
	switch {
	case isScheme(word):
		return s.afterScheme(word, end+1)
	case word == "PRIVATE" && strings.HasPrefix(s.text[end:], " KEY-----"):
		return s.privateKey(end + len(" KEY-----"))
	case start == 0 && word == "AUTH": // Redis
		return s.mask(end+1, s.skip(end+1, func(c byte) bool { return c != '\n' }), "")
	case strings.EqualFold(word, "identified"):
		return s.identifiedBy(end)
	case strings.EqualFold(word, "into"):
		return s.insert(end)
	}
	if flag := s.skipBack(start, maxKeyBytes, isKeyByte); strings.HasPrefix(s.text[flag:], "--") && s.byteAt(end+1) != '-' {
		if class := s.keys.classOf(s.text[flag:end]); class != harmless {
			return s.value(end+1, class, "")
		}
	}
	return 0
}

func (s *scanner) webToken(start int) int {
	end := s.skip(start, func(c byte) bool { return isWordByte(c) || c == '-' || c == '.' })
	if token := strings.TrimRight(s.text[start:end], "."); strings.Contains(token, ".eyJ") || strings.Count(token, ".") >= 2 {
		s.mask(start, start+len(token), "")
	}
	return end
}

func (s *scanner) afterScheme(scheme string, start int) int {
	end := s.skip(start, isTokenByte)
	word := s.text[start:end]
	if strings.EqualFold(scheme, "basic") {
		if pair, err := base64.StdEncoding.DecodeString(word); err != nil || !strings.Contains(string(pair), ":") {
			return 0
		}
	} else if len(word) < minTokenBytes && !strings.ContainsAny(word, "0123456789") {
		return 0
	}
	return s.mask(start, end, "")
}

func (s *scanner) privateKey(start int) int {
	if line := s.text[max(0, start-len("BEGIN ENCRYPTED PRIVATE KEY-----")):start]; !strings.Contains(line, "BEGIN ") {
		return 0
	}
	if length := strings.Index(s.text[start:], "-----END"); length >= 0 {
		return s.mask(start, start+length, "")
	}
	return s.mask(start, len(s.text), "")
}

// userInfo masks the password before an @: in a URL, in Go's MySQL address and in Oracle's.
func (s *scanner) userInfo(at int) {
	start := s.skipBack(at, maxUserInfoBytes, func(c byte) bool { return !isSpace(c) && c != '"' })
	before, after := s.text[start:at], s.text[at:]
	if scheme := strings.LastIndex(before, "://"); scheme >= 0 {
		start += scheme + len("://")
		user, password, hasPassword := strings.Cut(s.text[start:at], ":")
		port, _, hasPath := strings.Cut(password, "/")
		switch {
		case strings.ContainsAny(user, "/?#[,") || hasPath && isCount(port): // the @ is past the host
		case hasPassword:
			s.mask(at-len(password), at, "")
		case len(user) >= minTokenBytes:
			s.mask(start, at, "")
		}
	} else if _, login, isOracle := strings.Cut(before, ":thin:"); isOracle {
		_, password, _ := strings.Cut(login, "/")
		s.mask(at-len(password), at, "")
	} else if strings.HasPrefix(after, "@tcp(") || strings.HasPrefix(after, "@unix(") {
		_, password, _ := strings.Cut(before, ":")
		s.mask(at-len(password), at, "")
	}
}
