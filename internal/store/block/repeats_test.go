package block

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func noise(random *rand.Rand, size int) []byte {
	text := make([]byte, size)
	for i := range text {
		text[i] = byte('a' + random.IntN(1+size%26))
	}
	return text
}

func TestRepeatsComeBack(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 0))
		text := noise(random, 100)
		for len(text) < 2*lz4Window {
			from := random.IntN(len(text))
			repeat := text[from:min(from+random.IntN(5000), len(text))]
			text = append(text, [][]byte{noise(random, random.IntN(300)), repeat, repeat, {'\n'}}[random.IntN(4)]...)
		}
		back, sound := withRepeats(withoutRepeats(text), false)
		require.True(t, sound)
		require.True(t, back == string(text), "seed %d", seed)
	}
}

func TestAGrowingConversationIsStoredOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var text []byte
	history := noise(random, 26*3000-1)
	for range 10 {
		history = append(history, noise(random, 26*20-1)...)
		text = slices.Concat(text, history, []byte{'\n'})
	}
	require.Less(t, len(withoutRepeats(text)), len(history)+1000)
	unique := noise(random, 26*3000-1)
	require.Equal(t, unique, withoutRepeats(unique))
}
