package sources

import (
	"context"
	"net/url"
)

type consul struct {
	Settings
	web web
}

func (c consul) read(ctx context.Context, endpoint *url.URL, keys []string) (map[string]string, error) {
	return eachKey(keys, func(key string) (string, error) {
		address := at(endpoint, "/v1/kv/"+key, nil)
		address.RawQuery = "raw"
		text, err := c.web.call(ctx, address, nil, "X-Consul-Token", c.Token)
		if isNotFound(err) {
			return "", nil
		}
		return string(text), err
	})
}
