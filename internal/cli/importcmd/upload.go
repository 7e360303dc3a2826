package importcmd

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/spoor-apm/spoor/internal/ingest/tracefile"
	"github.com/spoor-apm/spoor/internal/store/keptstore"
)

const (
	// partBytes is under the body limit of Spoor, and of nginx.
	partBytes      = 512 << 10
	requestTimeout = 2 * time.Minute
	progressEvery  = 2 * time.Second
	// busyTries waits about a minute for other imports.
	busyTries = 60
)

type server struct {
	base            *url.URL
	token, password string
}

// fatalError would be the same for every file.
type fatalError struct{ error }

type progress struct {
	keptstore.Import
	Received int64 `json:"received"`
}

func (s server) importFile(ctx context.Context, cmd *cobra.Command, path string) (keptstore.Import, error) {
	source := cmd.InOrStdin()
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return keptstore.Import{}, errors.Unwrap(err)
		}
		defer file.Close()
		source = file
	}
	content, err := sized(source)
	if err != nil {
		return keptstore.Import{}, err
	}
	route, query := "imports", url.Values{"name": {filepath.Base(path)}, "size": {strconv.FormatInt(content.Size(), 10)}}
	var state progress
	for shown := time.Now(); !state.Done; {
		part, err := io.ReadAll(io.NewSectionReader(content, state.Received, partBytes))
		if err == nil && len(part) == 0 && state.Received < content.Size() {
			err = errors.New("the file became shorter while it was read")
		}
		if err == nil {
			err = s.call(ctx, http.MethodPost, route, query, part, &state)
		}
		if err != nil {
			return state.Import, err
		}
		route, query = "imports/"+state.ID, url.Values{"offset": {strconv.FormatInt(state.Received, 10)}}
		if !state.Done && time.Since(shown) >= progressEvery {
			shown = time.Now()
			cmd.PrintErrf("%s: %d%% of %s sent, %s so far\n", path, 100*state.Received/max(content.Size(), 1), humanize.IBytes(uint64(content.Size())), counted(state.Spans, "span"))
		}
	}
	if state.Traces == 0 {
		_ = s.call(ctx, http.MethodDelete, route, nil, nil, new(any)) // an empty entry on the list does no harm
	}
	return state.Import, nil
}

// sized reads a pipe into memory, since the server is told the size first.
func sized(source io.Reader) (*io.SectionReader, error) {
	if file, ok := source.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.IsDir() {
			return nil, errors.New("this is a folder: name the files in it")
		} else if err == nil && info.Mode().IsRegular() {
			return io.NewSectionReader(file, 0, info.Size()), nil
		}
	}
	content, err := io.ReadAll(io.LimitReader(source, tracefile.DefaultLimits.FileBytes+1))
	return io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), err
}

func (s server) call(ctx context.Context, method, route string, query url.Values, body []byte, answer any) error {
	address := s.base.JoinPath("api/v1", route)
	address.RawQuery = query.Encode()
	for try := 1; ; try++ {
		status, content, err := s.send(ctx, method, address.String(), body)
		if err != nil {
			return fatalError{fmt.Errorf("no answer from %s: start Spoor, or give its address with --url: %w", s.base.Redacted(), err)}
		}
		var refusal struct {
			Error struct{ Code, Message, Hint string }
		}
		switch {
		case status == http.StatusOK && json.Unmarshal(content, answer) == nil:
			return nil
		case status == http.StatusUnauthorized:
			return fatalError{errors.New("the credentials are missing or wrong: set SPOOR_UI_PASSWORD, or SPOOR_API_TOKEN to an admin's token")}
		case json.Unmarshal(content, &refusal) != nil || refusal.Error.Message == "":
			return fatalError{fmt.Errorf("%s answered with status %d, and not as Spoor's web interface does: check --url", s.base.Redacted(), status)}
		case status == http.StatusForbidden:
			return fatalError{fmt.Errorf("%s. %s", refusal.Error.Message, refusal.Error.Hint)}
		case refusal.Error.Code != "busy" || try == busyTries:
			return errors.New(refusal.Error.Message)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Second):
		}
	}
}

func (s server) send(ctx context.Context, method, address string, body []byte) (status int, content []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Content-Type", "application/octet-stream")
	if s.token != "" {
		request.Header.Set("Authorization", "Bearer "+s.token)
	} else if s.password != "" {
		request.SetBasicAuth("admin", s.password)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, nil, errors.Unwrap(err) // without the URL
	}
	defer response.Body.Close()
	content, err = io.ReadAll(io.LimitReader(response.Body, 16<<20))
	return response.StatusCode, content, err
}
