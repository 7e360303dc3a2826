package uavreceiver

import (
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.yaml.in/yaml/v3"
)

func loadConfigs(t *testing.T, path string) map[string]*Config {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	var sections map[string]map[string]any
	require.NoError(t, yaml.Unmarshal(text, &sections))
	configs := map[string]*Config{}
	for name, section := range sections {
		configs[name] = defaultConfig().(*Config)
		require.NoError(t, confmap.NewFromStringMap(section).Unmarshal(configs[name]), name)
	}
	require.NotEmpty(t, configs)
	return configs
}

func TestGoodConfigs(t *testing.T) {
	configs := loadConfigs(t, "testdata/good.yaml")
	server, files := configs["uav"], configs["uav/files"]
	require.NoError(t, server.Validate())
	assert.Equal(t, "localhost:12900", server.HTTP.Get().NetAddr.Endpoint)

	require.NoError(t, files.Validate())
	assert.False(t, files.HTTP.HasValue())
	assert.Equal(t, &Config{
		HTTP: files.HTTP, RocketMQ: files.RocketMQ, Directory: "/data/uav", ProbeDirectories: []string{"/mnt/other/ivc"}, ApplicationLogs: []ApplicationLogConfig{{"/var/log/shop/*.log*", "shop"}},
		Storage: new(component.MustNewID("file_storage")), PollInterval: time.Second, Encoding: "GBK", Group: "sales",
		MaskedHeaders: []string{"X-Api-Key"}, MaxLineSize: 2 << 20, Timezone: "UTC",
	}, files)
}

func TestBadConfigs(t *testing.T) {
	for want, config := range loadConfigs(t, "testdata/bad.yaml") {
		assert.ErrorContains(t, confmap.Validate(config), want)
	}
}
