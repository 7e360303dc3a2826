package uav

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"strconv"
	"strings"
)

// maxBrokenPayloads ends the search for the next good payload, each try of which may read far.
const maxBrokenPayloads = 100

// Frame is some lines of one file, as UAV's agent wraps them.
type Frame struct {
	Action string `json:"action"`
	Group  string `json:"appgroup"`
	File   string `json:"file"`
	Host   string `json:"host"`
	IP     string `json:"ip"`
	// Target is "<application URL>---<appid>".
	Target string `json:"target"`
	Lines  []struct {
		Content string      `json:"content"`
		Number  json.Number `json:"lnum"`
	} `json:"lines"`

	// Line is where the frame's payload begins in the text that held it.
	Line int64 `json:"-"`
	// Err is what is wrong with a frame. Any lines that it has are still good.
	Err error `json:"-"`
}

var framesOpening = regexp.MustCompile(`^\x{FEFF}?\s*(\[\s*[{\]]|\{\s*["}])`)

// IsFrames tells the agent's JSON from lines.
func IsFrames(text []byte) bool { return framesOpening.Match(text[:min(len(text), 1024)]) }

// Frames reads a run of payloads, each a list of frames or a single one. After broken JSON it goes on at the next line.
func Frames(text []byte) iter.Seq[Frame] {
	return func(yield func(Frame) bool) {
		rest, line, broken := bytes.TrimPrefix(text, []byte("\uFEFF")), int64(1), 0
		advance := func(n int) {
			line += int64(bytes.Count(rest[:n], []byte("\n")))
			rest = rest[n:]
		}
		for {
			if advance(len(rest) - len(bytes.TrimLeft(rest, " \t\r\n"))); len(rest) == 0 {
				return
			}
			frames, length, err := decodePayload(rest)
			if length == 0 {
				if length = bytes.IndexByte(rest, '\n') + 1; length == 0 || broken == maxBrokenPayloads {
					length, err = len(rest), fmt.Errorf("%w; nothing was read from here on", err)
				}
				broken++
			}
			if err != nil {
				frames = append(frames, Frame{Err: err})
			}
			for _, frame := range frames {
				if frame.Line = line; !yield(frame) {
					return
				}
			}
			advance(length)
		}
	}
}

// decodePayload reads the first JSON value of text. Its length is 0 when it is not JSON.
func decodePayload(text []byte) (frames []Frame, length int, err error) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	if text[0] == '[' {
		err = decoder.Decode(&frames)
	} else {
		frames = make([]Frame, 1)
		err = decoder.Decode(&frames[0])
	}
	// A value of the wrong type is left out, and the rest is read.
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return frames, int(decoder.InputOffset()), fmt.Errorf("%s cannot be a JSON %s", cmp.Or(mismatch.Field, "a frame"), mismatch.Value)
	}
	if err != nil {
		return nil, 0, fmt.Errorf("not JSON: %w", err)
	}
	for i := range frames {
		if frames[i].Lines == nil {
			frames[i].Err = errors.New(`a frame has no "lines"`)
		}
	}
	return frames, int(decoder.InputOffset()), nil
}

// AddFrame translates a frame's lines. What the frame does not tell about them comes from fallback.
func (b *Batch) AddFrame(frame Frame, fallback Source) {
	if frame.Err != nil {
		b.Skip(fallback.File, frame.Line, frame.Err)
	}
	source := frame.source(fallback)
	for i, line := range frame.Lines {
		number, err := line.Number.Int64()
		if err != nil {
			number = int64(i + 1)
		}
		if frame.Action == "" || frame.Action == TopicLight || frame.Action == TopicHeavy {
			b.Add(&source, number, []byte(line.Content))
		} else {
			b.Skip(source.File, number, fmt.Errorf("the action %s is not JQ_IVC or JQ_SLW", quote(frame.Action)))
		}
	}
}

func (f Frame) source(fallback Source) Source {
	source := ProbeFile(cmp.Or(f.File, fallback.File))
	url, appID, named := strings.Cut(f.Target, "---")
	// A context path may hold "---" too; then only the file's name tells where the id begins.
	if named && (source.AppID == "" || !strings.HasSuffix(f.Target, "---"+source.AppID)) {
		source.AppID = appID
	}
	application := parseTarget(url)
	if source.Port == "" && application.port > 0 {
		source.Port = strconv.FormatInt(application.port, 10)
	}
	source.AppID, source.Group = cmp.Or(source.AppID, fallback.AppID), cmp.Or(f.Group, fallback.Group)
	source.IP, source.Host, source.Target = cmp.Or(application.host, f.IP), f.Host, f.Target
	return source
}
