package alarm

// Source says where settings come from.
type Source string

// The sources.
const (
	SourceDefault Source = "default"
	SourceFile    Source = "file"
	SourceURL     Source = "url"
	SourceServer  Source = "server"
	SourceAPI     Source = "api"
)

// BuiltIn, in the place of a path or a URL, asks for the built-in rules.
const BuiltIn = "builtin"

// SourceState is the state of the source that the collector's configuration names.
type SourceState struct {
	Source Source
	// Text is the last text from the source that loaded. Loaded is false until there is one.
	Text   string
	Loaded bool
	// Error tells why the source's present content is not in use, and which rules in force are not checked.
	Error string
}

// StoredSettings are the settings that the store holds.
type StoredSettings struct {
	Configured SourceState
	// Saved came through the API, and wins. It is nil when there is none.
	Saved *string
	// MaskKey keeps the masks of secrets from being guessed.
	MaskKey string
}
