package exception

import (
	"path"
	"strings"
)

const pythonTraceback = "Traceback (most recent call last)"

// TopFrame names the function that threw, or gives "". It has no line number, which the next release would change.
func TopFrame(stack string) string {
	if strings.Contains(stack, pythonTraceback) {
		return pythonFrame(stack)
	}
	frame, _ := firstFrame(stack)
	return frame
}

// pythonFrame reads the last of the lines such as: File "/app/cart.py", line 7, in total
func pythonFrame(stack string) string {
	const lead = `  File "`
	start := strings.LastIndex(stack, lead)
	if start < 0 {
		return ""
	}
	line, _, _ := strings.Cut(stack[start+len(lead):], "\n")
	file, rest, _ := strings.Cut(line, `"`)
	_, function, _ := strings.Cut(rest, ", in ")
	return path.Base(file) + ":" + strings.TrimSpace(function)
}

// firstFrame also gives where the frame's line begins.
func firstFrame(stack string) (frame string, at int) {
	var previous string
	for line := range strings.Lines(stack) {
		if frame = frameIn(previous, line); frame != "" {
			return frame, at
		}
		previous, at = line, at+len(line)
	}
	return "", at
}

func frameIn(previous, line string) string {
	text := strings.TrimSpace(line)
	switch isIndented := line[0] == ' ' || line[0] == '\t'; {
	case isIndented && strings.HasPrefix(text, "at "): // Java, .NET and JavaScript
		name := strings.TrimPrefix(strings.TrimPrefix(text[len("at "):], "async "), "new ")
		if end := strings.IndexAny(name, " ("); end > 0 {
			name = name[:end]
		} else {
			name = strings.TrimRight(name, ":0123456789")
		}
		// Before a slash stands Java's module, or the folder of a function that has no name.
		return path.Base(name)
	case isIndented && strings.Contains(text, ".go:"):
		// Go's stack is taken where the error was recorded or the panic recovered.
		name := previous[:max(strings.LastIndexByte(previous, '('), 0)]
		if name != "" && name != "panic" && !strings.HasPrefix(name, "go.opentelemetry.io/") && !strings.HasPrefix(name, "runtime") {
			return path.Base(name)
		}
	case strings.HasPrefix(text, "#0 "): // PHP
		_, call, _ := strings.Cut(text, "): ")
		name, _, _ := strings.Cut(call, "(")
		return name
	case strings.Contains(text, ".rb:"):
		file, rest, _ := strings.Cut(text, ".rb:")
		if _, method, found := strings.Cut(rest, ":in "); found && method != "" {
			method, _, _ = strings.Cut(method[1:], "'")
			return path.Base(file) + ".rb:" + method
		}
	}
	return ""
}
