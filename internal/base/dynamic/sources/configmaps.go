package sources

import (
	"context"
	"maps"
	"net/url"
	"os"
	"slices"
	"strings"
)

type configMaps struct {
	Settings
	web web
}

type configMap struct {
	Metadata struct{ Name string }
	Data     map[string]string
}

func (c configMaps) read(ctx context.Context, endpoint *url.URL, keys []string) (map[string]string, error) {
	var authorization string
	if c.TokenFile != "" {
		token, err := os.ReadFile(c.TokenFile) // each time, since it rotates
		if err != nil {
			return nil, err
		}
		authorization = "Bearer " + strings.TrimSpace(string(token))
	}
	var list struct{ Items []configMap }
	address := at(endpoint, "/api/v1/namespaces/"+c.Namespace+"/configmaps", url.Values{"labelSelector": {c.LabelSelector}})
	if err := c.web.callJSON(ctx, address, nil, &list, "Authorization", authorization); err != nil {
		return nil, err
	}
	// Of two that have a key, the last by name wins, so that all collectors agree.
	slices.SortFunc(list.Items, func(a, b configMap) int { return strings.Compare(a.Metadata.Name, b.Metadata.Name) })
	all := map[string]string{}
	for _, item := range list.Items {
		maps.Copy(all, item.Data)
	}
	return pick(all, keys)
}
