// Package textfile turns a file that a person typed and saved into clean UTF-8.
package textfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Read reads and decodes a file. Its errors name the file.
func Read(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text, err := Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// Decode gives UTF-8 with LF line ends and no byte-order mark. It reads UTF-8, UTF-16, UTF-32
// and Chinese text in GBK; for anything else its error names the line.
func Decode(data []byte) (string, error) {
	wide := wideEncoding(data)
	if wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return "", fmt.Errorf("cannot decode the file; save it as UTF-8: %w", err)
		}
	}
	if !utf8.Valid(data) {
		var err error
		if data, err = decodeGBK(data); err != nil {
			return "", err
		}
	}
	if bad := bytes.IndexByte(data, 0); bad >= 0 {
		return "", fmt.Errorf("line %d: a NUL byte, so this is not a text file; save it as UTF-8", lineAt(data, bad))
	}
	if bad := bytes.IndexRune(data, utf8.RuneError); bad >= 0 && wide != nil {
		return "", fmt.Errorf("line %d: a broken UTF-16 character; save the file as UTF-8", lineAt(data, bad))
	}
	text := strings.TrimSuffix(strings.TrimLeft(string(data), "\uFEFF"), "\x1a") // DOS editors end a file with ^Z
	return lineEnds.Replace(text), nil
}

// AsUTF8 is for a file too large to hold: it turns UTF-16 and UTF-32 into UTF-8, by the file's first bytes.
func AsUTF8(file io.Reader, head []byte) io.Reader {
	if wide := wideEncoding(head); wide != nil {
		return wide.NewDecoder().Reader(file)
	}
	return file
}

func wideEncoding(data []byte) encoding.Encoding {
	begins := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	switch {
	case begins("\xFF\xFE\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case begins("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case begins("\xFF\xFE"), len(data) > 1 && data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case begins("\xFE\xFF"), len(data) > 1 && data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

func lineAt(data []byte, offset int) int { return 1 + bytes.Count(data[:offset], []byte("\n")) }
