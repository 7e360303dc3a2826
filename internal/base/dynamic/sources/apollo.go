package sources

import (
	"context"
	"fmt"
	"net/url"
	"strconv"
	"time"
)

type apollo struct {
	Settings
	web web
}

// read asks the meta server itself first. It is most often a config service too,
// and the addresses that it lists are often those of a network that only it is in.
func (a apollo) read(ctx context.Context, meta *url.URL, keys []string) (map[string]string, error) {
	properties, err := a.get(ctx, meta)
	if isNotFound(err) {
		for _, service := range a.services(ctx, meta) {
			if properties, err = a.get(ctx, service); err == nil || isNotFound(err) {
				break
			}
		}
	}
	if isNotFound(err) {
		return nil, fmt.Errorf("the app %q has published no namespace %q", a.AppID, a.Namespace)
	} else if err != nil {
		return nil, err
	}
	return pick(properties, keys)
}

// services gives none where the server is no meta server.
func (a apollo) services(ctx context.Context, meta *url.URL) (found []*url.URL) {
	var listed []struct{ HomepageURL string }
	_ = a.web.callJSON(ctx, at(meta, "/services/config", url.Values{"appId": {a.AppID}}), nil, &listed)
	for _, service := range listed {
		endpoints, _ := ParseEndpoints(service.HomepageURL, "8080")
		found = append(found, endpoints...)
	}
	return found
}

func (a apollo) get(ctx context.Context, service *url.URL) (properties map[string]string, err error) {
	address := at(service, "/configfiles/json/"+a.AppID+"/"+a.Cluster+"/"+a.Namespace, nil)
	var headers []string
	if a.SecretKey != "" {
		now := strconv.FormatInt(time.Now().UnixMilli(), 10)
		headers = []string{"Timestamp", now, "Authorization", "Apollo " + a.AppID + ":" + sign(a.SecretKey, now+"\n"+address.RequestURI())}
	}
	err = a.web.callJSON(ctx, address, nil, &properties, headers...)
	return properties, err
}
