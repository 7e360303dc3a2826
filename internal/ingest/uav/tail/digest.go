package tail

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"io"
	"os"
	"slices"

	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/stanza/fileconsumer/matcher"
	"google.golang.org/protobuf/encoding/protowire"
)

// Files are told apart by their first bytes, which may hold a password. So the storage gets a digest in their place,
// and the next run takes the bytes from the file that fits it. The release stored the bytes themselves.

// digestMark is followed by the number of bytes and their SHA-256. No text begins like it.
const digestMark = "\x00sha256"

func digestOf(opening []byte) []byte {
	sum := sha256.Sum256(opening)
	return append(binary.BigEndian.AppendUint16([]byte(digestMark), uint16(len(opening))), sum[:]...)
}

// openingOf gives the start of a text if that is what was saved, and else nil.
func openingOf(text, saved []byte) []byte {
	if rest, isDigest := bytes.CutPrefix(saved, []byte(digestMark)); isDigest && len(rest) == 2+sha256.Size {
		if opening := text[:min(len(text), int(binary.BigEndian.Uint16(rest)))]; bytes.Equal(digestOf(opening), saved) {
			return opening
		}
	} else if bytes.HasPrefix(text, saved) {
		return saved
	}
	return nil
}

// hideOpenings makes fileconsumer's offsets fit to be saved.
func hideOpenings(offsets []byte) []byte {
	return replaceOpenings(offsets, func(opening []byte) []byte {
		if bytes.HasPrefix(opening, []byte(digestMark)) { // of a file that is gone
			return opening
		}
		return digestOf(opening)
	})
}

// restoreOpenings undoes hideOpenings for the files that are still there.
func restoreOpenings(offsets []byte, files matcher.Criteria) []byte {
	var paths []string
	if finder, err := matcher.New(files); err == nil {
		paths, _ = finder.MatchFiles() // fileconsumer meets the same faults, and reports them
	}
	starts := make([][]byte, len(paths))
	for i, path := range paths {
		if file, err := os.Open(path); err == nil {
			starts[i], _ = io.ReadAll(io.LimitReader(file, fingerprintBytes))
			_ = file.Close()
		}
	}
	return replaceOpenings(offsets, func(saved []byte) []byte {
		for _, start := range starts {
			if opening := openingOf(start, saved); opening != nil {
				return opening
			}
		}
		return saved
	})
}

// replaceOpenings knows fileconsumer's checkpoint: a file, its fingerprint and that one's bytes are each the first field of the one before.
func replaceOpenings(offsets []byte, replace func([]byte) []byte) []byte {
	return replaceFirstField(offsets, func(file []byte) []byte {
		return replaceFirstField(file, func(fingerprint []byte) []byte { return replaceFirstField(fingerprint, replace) })
	})
}

// replaceFirstField leaves what is no protobuf as it is.
func replaceFirstField(message []byte, replace func([]byte) []byte) []byte {
	replaced := slices.Clone(message[:0])
	for rest := message; len(rest) > 0; {
		number, kind, length := protowire.ConsumeField(rest)
		if length < 0 {
			return message
		}
		if tag := protowire.SizeTag(number); number == 1 && kind == protowire.BytesType {
			value, _ := protowire.ConsumeBytes(rest[tag:])
			replaced = protowire.AppendBytes(append(replaced, rest[:tag]...), replace(value))
		} else {
			replaced = append(replaced, rest[:length]...)
		}
		rest = rest[length:]
	}
	return replaced
}
