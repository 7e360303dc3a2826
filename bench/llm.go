package main

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

const (
	llmProcesses  = 4
	systemPrompts = 6
	// openChats is how many conversations a process has going at once.
	openChats = 22
	// llmPace gives each process some 100 spans in an SDK's 5 s.
	llmPace = 12500 * time.Microsecond
)

// llm is one round of a recording that is made up.
func (r *run) llm() error {
	count := max(r.spans/200, 1)
	return r.replayTraces(r.report.table("LLM calls", storageGoals), llmSpans(r.seed, count), count, min(r.senders, llmProcesses))
}

// chat is a conversation. Each call sends its system prompt and all its turns again.
type chat struct {
	id, history string
	turnsLeft   int
}

// llmSpans makes a span for each call of a model. The last process puts the messages into an event, the others into attributes.
func llmSpans(seed uint64, count int) []model.Span {
	random := rand.New(rand.NewPCG(seed, 5))
	writer := newProse(random)
	message := func(role string, least, most int) string {
		return fmt.Sprintf(`{"role":%q,"parts":[{"type":"text","content":%q}]}`, role, writer.text(least+random.IntN(most-least)))
	}
	var prompts [systemPrompts]string
	for i := range prompts {
		prompts[i] = message("system", 20_000, 44_000)
	}
	var resources [llmProcesses]pcommon.Resource
	for i := range resources {
		resources[i] = pcommon.NewResource()
		resources[i].Attributes().PutStr(model.AttrService, []string{"support-agent", "coding-agent"}[i%2])
		resources[i].Attributes().PutStr(model.AttrInstance, fmt.Sprint("agent-", i))
	}
	scope := pcommon.NewInstrumentationScope()
	scope.SetName("agents/instrumentation")

	var chats [llmProcesses][openChats]chat
	spans := make([]model.Span, count)
	for i := range spans {
		process := random.IntN(llmProcesses)
		current := &chats[process][random.IntN(openChats)]
		if current.turnsLeft == 0 {
			*current = chat{fmt.Sprintf("conv_%016x", random.Uint64()), prompts[random.IntN(systemPrompts)], 4 + random.IntN(17)}
		}
		input, output := current.history+","+message("user", 60, 600), message("assistant", 400, 3600)
		current.history, current.turnsLeft = input+","+output, current.turnsLeft-1

		span := llmCall(random, time.Unix(1_700_000_000, 0).Add(time.Duration(i)*llmPace))
		span.Attributes().PutStr("gen_ai.conversation.id", current.id)
		span.Attributes().PutInt("gen_ai.usage.input_tokens", int64(len(input)/4))
		span.Attributes().PutInt("gen_ai.usage.output_tokens", int64(len(output)/4))
		content := span.Attributes()
		if process == llmProcesses-1 {
			event := span.Events().AppendEmpty()
			event.SetName("gen_ai.client.inference.operation.details")
			event.SetTimestamp(span.EndTimestamp())
			content = event.Attributes()
		}
		content.PutStr("gen_ai.input.messages", "["+input+"]")
		content.PutStr("gen_ai.output.messages", "["+output+"]")
		spans[i] = model.Span{Resource: resources[process], Scope: scope, Span: span}
	}
	return spans
}

func llmCall(random *rand.Rand, end time.Time) ptrace.Span {
	var ids [24]byte
	for i := 0; i < len(ids); i += 8 {
		binary.BigEndian.PutUint64(ids[i:], random.Uint64())
	}
	span := ptrace.NewSpan()
	span.SetTraceID(pcommon.TraceID(ids[:16]))
	span.SetSpanID(pcommon.SpanID(ids[16:]))
	span.SetName("chat large-1")
	span.SetKind(ptrace.SpanKindClient)
	span.SetStartTimestamp(pcommon.NewTimestampFromTime(end.Add(-time.Duration(2e8 + random.Int64N(4e8)))))
	span.SetEndTimestamp(pcommon.NewTimestampFromTime(end))
	span.Attributes().PutStr("gen_ai.operation.name", "chat")
	span.Attributes().PutStr("gen_ai.provider.name", "example")
	span.Attributes().PutStr("gen_ai.request.model", "large-1")
	span.Attributes().PutStr("gen_ai.response.id", fmt.Sprintf("resp_%016x", random.Uint64()))
	span.Attributes().PutStr("server.address", "models.example")
	return span
}

// prose writes made-up text that compresses as English does: words are as common as Zipf's law has them,
// the common ones are short, and each has a few that tend to follow it.
type prose struct {
	random     *rand.Rand
	zipf       *rand.Zipf
	vocabulary []string
	followers  [][3]uint64
}

func newProse(random *rand.Rand) *prose {
	const size, consonants, vowels = 20_000, "tttnnnsssrrhhlldcmfpgwybvk", "eeeaaooiiu"
	p := &prose{random: random, zipf: rand.NewZipf(random, 1.15, 2.7, size-1)}
	for rank := range size {
		word := make([]byte, 2+len(fmt.Sprint(rank))+random.IntN(4)-min(rank%3, 1))
		for i := range word {
			letters := [2]string{consonants, vowels}[(i+rank)%2]
			word[i] = letters[random.IntN(len(letters))]
		}
		p.vocabulary = append(p.vocabulary, string(word))
		p.followers = append(p.followers, [3]uint64{p.zipf.Uint64(), p.zipf.Uint64(), p.zipf.Uint64()})
	}
	return p
}

func (p *prose) text(length int) string {
	var text strings.Builder
	for word := p.zipf.Uint64(); text.Len() < length; {
		text.WriteString(p.vocabulary[word])
		text.WriteString([]string{". ", ", ", " "}[min(p.random.IntN(18), 2)])
		if chance := p.random.IntN(10); chance < len(p.followers[word]) {
			word = p.followers[word][chance]
		} else {
			word = p.zipf.Uint64()
		}
	}
	return text.String()
}
