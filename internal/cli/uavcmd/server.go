package uavcmd

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/ingest/uav/control"
)

const maxAnswerBytes = 16 << 20

// server is a running Spoor.
type server struct{ url string }

func (s *server) call(cmd *cobra.Command, method, path string, body, answer any) error {
	var encoded []byte
	if body != nil {
		encoded, _ = json.Marshal(body) // strings and booleans always encode
	}
	base := strings.TrimRight(s.url, "/")
	if !strings.Contains(base, "://") {
		base = "http://" + base
	}
	request, err := http.NewRequestWithContext(cmd.Context(), method, base+api.Prefix+"/uav-probes"+path, bytes.NewReader(encoded))
	if err != nil {
		return fmt.Errorf("--url: %w", err)
	}
	request.Header.Set("Content-Type", "application/json")
	if token := os.Getenv("SPOOR_API_TOKEN"); token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	} else if password := os.Getenv("SPOOR_UI_PASSWORD"); password != "" {
		request.SetBasicAuth(cmp.Or(request.URL.User.Username(), "admin"), password)
	}
	response, err := (&http.Client{Timeout: time.Minute}).Do(request)
	if err != nil {
		return fmt.Errorf("this needs a running Spoor, at SPOOR_HOST or --url: %w", err)
	}
	defer response.Body.Close()
	decoder := json.NewDecoder(io.LimitReader(response.Body, maxAnswerBytes))
	if response.StatusCode == http.StatusOK {
		return decoder.Decode(answer)
	}
	var refusal struct{ Error api.Error }
	_ = decoder.Decode(&refusal) // a proxy's page is not JSON
	if response.StatusCode == http.StatusUnauthorized {
		refusal.Error.Hint = "Set SPOOR_UI_PASSWORD, or SPOOR_API_TOKEN to an admin's token."
	}
	return errors.New(strings.TrimSpace(cmp.Or(refusal.Error.Message, response.Status) + "\n" + refusal.Error.Hint))
}

func (s *server) showList(cmd *cobra.Command, method string, query url.Values) error {
	var list struct {
		Probes   []control.Probe
		Networks []string
	}
	if err := s.call(cmd, method, "?"+query.Encode(), nil, &list); err != nil {
		return err
	}
	text := "ADDRESS\tAPPLICATION\tMONITOR AGENT\n"
	for _, probe := range list.Probes {
		text += probe.Address + "\t" + cmp.Or(probe.Application, "-") + "\t" + cmp.Or(probe.Agent, "-") + "\n"
	}
	if len(list.Probes) == 0 {
		text = "No probe has been added or switched.\n"
	}
	return printColumns(cmd, text+"Spoor may call "+cmp.Or(strings.Join(list.Networks, ", "), "no network: start it with SPOOR_UAV_NETWORKS")+".\n")
}

func (s *server) showState(cmd *cobra.Command, method, path string, body any) error {
	var state control.State
	if err := s.call(cmd, method, path, body, &state); err != nil {
		return err
	}
	text := strings.TrimSpace(state.Address+" "+state.Application) + "\n" +
		"  light\t" + describe(state.Light, state.Agent) + "\n  heavy\t" + describe(state.Heavy, state.Agent) + "\n  log-ids\t" + describe(state.LogIDs, "") + "\n"
	switch {
	case state.AgentProblem != "":
		text += "warning: " + state.AgentProblem + "\n"
	case state.Light.Position == control.Off:
		text += "Nothing is traced while light is off.\n"
	case state.Agent == "":
		text += "No monitor agent was named (--agent), so the files must be read by SPOOR_UAV_DIR or a shipper.\n"
	}
	return printColumns(cmd, text)
}

func describe(s control.Switch, agent string) string {
	position := string(s.Position)
	if s.Position == control.Preset {
		position = "on at each start, by uav.properties"
	}
	switch {
	case s.Position == control.Off || s.Shipped == nil:
		return position
	case *s.Shipped:
		return position + ", shipped by " + agent
	}
	return position + ", but not shipped by " + agent + ": switch it on again"
}

func printColumns(cmd *cobra.Command, text string) error {
	columns := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	_, err := io.WriteString(columns, text)
	return errors.Join(err, columns.Flush())
}
