package block

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
)

func sampleLines(seed uint64, n int) []model.Log {
	return spantest.Lines(spantest.New(seed, time.Unix(1_800_000_000, 0)).Logs(n), math.MaxUint32-5)
}

func decodeLines(reader *Reader) []model.Log {
	logs := make([]model.Log, reader.Len())
	for i := range logs {
		line := reader.Line(i)
		logs[i] = line.Log()
	}
	return logs
}

func roundTripLines(t *testing.T, logs []model.Log) (Block, *Reader) {
	encoded := EncodeLogs(logs, Unlisted{}, MaxText)
	reader, err := OpenLogs(encoded.Stored, Copied)
	require.NoError(t, err)
	require.Equal(t, spantest.ExactLines(logs[:encoded.Rows]), spantest.ExactLines(decodeLines(reader)))
	require.NoError(t, reader.Err())
	return encoded, reader
}

func termsOf(b Block) map[uint32]bool {
	terms := map[uint32]bool{}
	for rest := b.Terms; len(rest) > 0; rest = rest[4:] {
		terms[binary.LittleEndian.Uint32(rest)] = true
	}
	return terms
}

func TestEveryFieldOfALineComesBackAndItsWordsAreIndexed(t *testing.T) {
	for seed := range uint64(25) {
		logs := sampleLines(seed, 1+int(seed*seed))
		encoded, reader := roundTripLines(t, logs)
		require.Len(t, logs, int(encoded.Rows))
		terms := termsOf(encoded)
		for i, log := range decodeLines(reader) {
			line := reader.Line(i)
			require.Equal(t, []any{log.Body(), log.Level(), log.SpanID()}, []any{line.Body(), line.Level(), line.SpanID()})
			texts := []string{log.Body(), log.Level().Text, log.ScopeName()}
			for _, key := range []string{"a", "b", model.AttrEventName} {
				want, _ := log.Attribute(key)
				got, _ := line.Attribute(key)
				require.Equal(t, want, got)
				texts = append(texts, got)
			}
			for _, word := range words.Split(strings.Join(texts, " ")) {
				require.True(t, terms[WordTerm(word)], "%q of %q", word, texts)
			}
			require.True(t, terms[LogTraceTerm(log.TraceID())])
			require.GreaterOrEqual(t, encoded.MaxSeverity, int16(log.Level().Number))
		}
	}
}

func TestBodiesWithMoreVariablesThanThereAreCodesComeBack(t *testing.T) {
	logs := sampleLines(1, 20)
	for i := range logs {
		var body strings.Builder
		for n := range maxVariables + 10 {
			fmt.Fprintf(&body, "v%d-%d %% ", i, n)
		}
		logs[i].Record.Body().SetStr(body.String())
	}
	encoded, _ := roundTripLines(t, logs)
	require.Less(t, int(encoded.Rows), len(logs), "the block ends early")
}

func TestLinesShareTheirTemplate(t *testing.T) {
	logs := sampleLines(2, 2)
	logs[0].Record.Body().SetStr("order A-17 of 用户42 took 0.250s, 100%sure")
	logs[1].Record.Body().SetStr("order 9 of 用户7 took 12.5s, 3%sure")
	_, reader := roundTripLines(t, logs)
	first, second := reader.Line(0), reader.Line(1)
	constants, id := first.Template()
	_, otherID := second.Template()
	require.Equal(t, []string{"order ", " of 用户", " took ", ".", ", ", "%sure"}, constants)
	require.Equal(t, id, otherID)
}

func FuzzOpenLogs(f *testing.F) {
	for seed := range uint64(4) {
		encoded := EncodeLogs(sampleLines(seed, 6), Unlisted{}, MaxText)
		f.Add(encoded.Numbers, encoded.Dictionary)
	}
	f.Fuzz(func(t *testing.T, numbers, dictionary []byte) {
		reader, err := OpenLogs(Stored{Version: 1, Numbers: numbers, Dictionary: dictionary}, Copied)
		if err != nil {
			require.ErrorIs(t, err, ErrDamaged)
			return
		}
		roundTripLines(t, decodeLines(reader))
	})
}

func FuzzBody(f *testing.F) {
	f.Add("16:42:22.225 INFO é1 用户7 100%s \xff9")
	f.Fuzz(func(t *testing.T, body string) {
		logs := sampleLines(1, 1)
		logs[0].Record.Body().SetStr(body)
		encoded, _ := roundTripLines(t, logs)
		terms := termsOf(encoded)
		for _, word := range words.Split(body) {
			require.True(t, terms[WordTerm(word)], word)
		}
	})
}
