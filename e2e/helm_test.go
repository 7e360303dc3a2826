package e2e

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// manifest has the fields of Kubernetes' objects that the tests follow.
type manifest struct {
	Kind     string
	Metadata struct{ Name string }
	Data     map[string]string
	Binary   map[string]string `yaml:"binaryData"`
	HasToken bool              `yaml:"automountServiceAccountToken"`
	Rules    []struct{ Resources, Verbs []string }
	Spec     struct {
		Replicas int
		Ports    []struct {
			Port       int
			TargetPort string `yaml:"targetPort"`
		}
		Template struct {
			Spec struct {
				Containers []container
				Volumes    []struct {
					Name      string
					ConfigMap struct{ Name string } `yaml:"configMap"`
					Secret    struct {
						Name string `yaml:"secretName"`
					}
				}
			}
		}
	}
}

type container struct {
	Args []string
	Env  []struct {
		Name, Value string
		From        map[string]struct{ Name, Key string } `yaml:"valueFrom"`
	}
	EnvFrom []map[string]struct{ Name string } `yaml:"envFrom"`
	Ports   []struct {
		Name   string
		Number int `yaml:"containerPort"`
	}
	Mounts []struct {
		Name string
		Path string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`
	Startup   probe `yaml:"startupProbe"`
	Readiness probe `yaml:"readinessProbe"`
}

type probe struct {
	Get struct{ Path, Port string } `yaml:"httpGet"`
}

// release is a rendered chart, by kind/name.
type release map[string]manifest

func helm(t *testing.T, values string, args ...string) (output []byte, err error) {
	if _, err := exec.LookPath("helm"); err != nil {
		t.Skip(`there is no helm on PATH; "make test" installs one where it may`)
	}
	command := exec.CommandContext(t.Context(), "helm", append(args, filepath.Join(harness.Root(t), "packaging", "helm", "spoor"), "--values", "-")...)
	var complaints bytes.Buffer
	command.Stdin, command.Stderr, command.Env = strings.NewReader(values), &complaints, []string{"HOME=" + t.TempDir()}
	if output, err = command.Output(); err != nil {
		err = errors.New(string(output) + complaints.String())
	}
	return output, err
}

func render(t *testing.T, values string, args ...string) release {
	output, err := helm(t, values, append([]string{"template", "apm", "--namespace", "tracing"}, args...)...)
	require.NoError(t, err)
	objects := release{}
	for decoder := yaml.NewDecoder(bytes.NewReader(output)); ; {
		var object manifest
		if err = decoder.Decode(&object); errors.Is(err, io.EOF) {
			return objects
		}
		require.NoError(t, err)
		for key, encoded := range object.Data {
			if object.Kind == "Secret" {
				decoded, err := base64.StdEncoding.DecodeString(encoded)
				require.NoError(t, err)
				object.Data[key] = string(decoded)
			}
		}
		objects[object.Kind+"/"+object.Metadata.Name] = object
	}
}

// pod does a kubelet's work under a folder: it gives the container's variables and arguments, with its volumes' files in place.
func (r release) pod(t *testing.T, name string) (c container, env, args []string) {
	root, spec := t.TempDir(), r["StatefulSet/"+name].Spec.Template.Spec
	c, moved := spec.Containers[0], strings.NewReplacer("/etc/spoor", root+"/etc/spoor", "$$", "$")
	for _, volume := range spec.Volumes {
		for _, mount := range c.Mounts {
			for _, source := range []string{"ConfigMap/" + volume.ConfigMap.Name, "Secret/" + volume.Secret.Name} {
				for file, text := range r[source].Data {
					if mount.Name == volume.Name {
						require.NoError(t, os.MkdirAll(root+mount.Path, 0o700))
						require.NoError(t, os.WriteFile(filepath.Join(root+mount.Path, file), []byte(text), 0o600))
					}
				}
			}
		}
	}
	for _, from := range c.EnvFrom {
		require.Contains(t, r, "Secret/"+from["secretRef"].Name)
		for variable, value := range r["Secret/"+from["secretRef"].Name].Data {
			env = append(env, variable+"="+value)
		}
	}
	for _, variable := range c.Env {
		value := moved.Replace(variable.Value)
		if secret, ok := variable.From["secretKeyRef"]; ok {
			value = r["Secret/"+secret.Name].Data[secret.Key]
		}
		// The tests have an address and a data folder of their own.
		if variable.Name != "SPOOR_HOST" && variable.Name != "SPOOR_DATA_DIR" {
			env = append(env, variable.Name+"="+value)
		}
	}
	for _, arg := range c.Args {
		args = append(args, moved.Replace(arg))
	}
	return c, env, args
}

func requireValid(t *testing.T, env, args []string) {
	t.Helper()
	output, code := harness.Run(t, env, append([]string{"validate"}, args...)...)
	require.Zero(t, code, output)
}

func TestTheChartGivesOneProcessWithAVolume(t *testing.T) {
	t.Parallel()
	const values = "auth: {uiPassword: '12345678'}\nconfigMaps: {enabled: true}"
	_, err := helm(t, values, "lint", "--strict")
	require.NoError(t, err)
	objects := render(t, values)
	_, env, args := objects.pod(t, "apm-spoor")
	requireValid(t, env, args)
	assert.Subset(t, env, []string{"SPOOR_UI_PASSWORD=12345678", "SW_CONFIGURATION=k8s-configmap", "SW_CLUSTER_K8S_NAMESPACE=tracing"})
	assert.NotContains(t, strings.Join(env, " "), "SPOOR_DATABASE_URL")
	assert.Equal(t, []struct{ Resources, Verbs []string }{{[]string{"configmaps"}, []string{"list"}}}, objects["Role/apm-spoor"].Rules)

	for values, want := range map[string]string{
		"{}": "set auth.uiPassword",
		"{auth: {allowAnonymous: true}, replicas: 2}":           "more than one replica needs database.url",
		"{auth: {allowAnonymous: true}, files: {groupings: x}}": "groupings",
		"{auth: {allowAnonymous: true}, replica: 2}":            "'replica'",
		"auth: {uiPassword: 0123}":                              "/auth/uiPassword",
		"auth: {allowAnonymous: true, token: 1e3}":              "/auth/token",
		"{auth: {allowAnonymous: true}, image: {tag: 1.10}}":    "/image/tag",
		"env: {SPOOR_UI_PASSWORD: 0123}":                        "/env/SPOOR_UI_PASSWORD",
	} {
		_, err := helm(t, values, "template")
		assert.ErrorContains(t, err, want)
	}
}

func TestTheChartRequiresThePasswordOfAnExistingSecret(t *testing.T) {
	t.Parallel()
	for values, required := range map[string]bool{
		"auth: {existingSecret: mine}":                                                       true,
		"auth: {existingSecret: mine, allowAnonymous: true}":                                 false,
		"auth: {existingSecret: mine, uiPassword: given}":                                    false,
		"{auth: {existingSecret: mine}, env: {SPOOR_OIDC_ISSUER: 'https://id.example.com'}}": false,
	} {
		output, err := helm(t, values, "template")
		require.NoError(t, err)
		assert.Equal(t, required, bytes.Contains(output, []byte(`{secretKeyRef: {name: "mine", key: SPOOR_UI_PASSWORD}}`)), values)
	}
}

func TestTheChartAddsWhatVariablesAndFilesNeed(t *testing.T) {
	t.Parallel()
	const gbk = "\xb6\xa9\xb5\xa5: 300\r\n"
	objects := render(t, `
replicas: 0
auth: {allowAnonymous: true}
env: {SW_CONFIGURATION: k8s-configmap, SPOOR_UAV_MQ_PORT: 9876}
files: {grouping: "# 订单"}
extraPorts: {grpc-tls: 11801}
extraVolumes: [{name: tls, secret: {secretName: certificates}}]
extraVolumeMounts: [{name: tls, mountPath: /etc/spoor/tls}]
`, "--set-file", "files.apdexThresholds="+writeText(t, filepath.Join(t.TempDir(), "apdex.yml"), gbk))
	assert.Zero(t, objects["StatefulSet/apm-spoor"].Spec.Replicas, "the first step of an upgrade")
	assert.Equal(t, map[string]string{"apdexThresholds": base64.StdEncoding.EncodeToString([]byte(gbk))}, objects["ConfigMap/apm-spoor"].Binary)
	assert.Equal(t, map[string]string{"spoor.yaml": "{}", "grouping": "# 订单"}, objects["ConfigMap/apm-spoor"].Data)
	assert.True(t, objects["ServiceAccount/apm-spoor"].HasToken)
	assert.Contains(t, objects, "RoleBinding/apm-spoor")

	c, env, _ := objects.pod(t, "apm-spoor")
	assert.Contains(t, env, "SW_CLUSTER_K8S_NAMESPACE=tracing")
	for _, port := range []string{"{tcp-uav-mq 9876}", "{grpc-tls 11801}"} {
		assert.Contains(t, fmt.Sprint(c.Ports), port)
	}
	assert.Contains(t, fmt.Sprint(objects["Service/apm-spoor"].Spec.Ports), "{9876 tcp-uav-mq}")
	assert.Contains(t, fmt.Sprint(c.Mounts), "{tls /etc/spoor/tls}")
	assert.Contains(t, fmt.Sprint(objects["StatefulSet/apm-spoor"].Spec.Template.Spec.Volumes), "{tls {} {certificates}}")
}

func TestTheChartsCollectorRunsAndAnswersItsProbes(t *testing.T) {
	t.Parallel()
	objects := render(t, `
fullnameOverride: skywalking-oap
replicas: 3
database: {existingSecret: postgres, existingSecretKey: uri}
auth: {uiPassword: 'pa$$: "word"', token: t0ken}
env: {SPOOR_RETENTION: 14d, SPOOR_PUBLIC_URL: https://spoor.example.com/$$}
config: {processors: {alarm: {pair_wait: 20s}}}
alarmSettings: |
  rules:
    charted_rule: {expression: "sum(service_sla < 8000) >= 1", message: "{name} 失败"}
files:
  agentSettings: "configurations: {}"
  apdexThresholds: {orders: 300}
  grouping: "grouping: []"
  oal: "slowest = from(Service.latency).max();"
  samplingPolicy: {default: {rate: 1000}}
`)
	assert.NotContains(t, objects, "Role/skywalking-oap")
	assert.False(t, objects["ServiceAccount/skywalking-oap"].HasToken)
	assert.Equal(t, 3, objects["StatefulSet/skywalking-oap"].Spec.Replicas)
	objects["Secret/postgres"] = manifest{Data: map[string]string{"uri": pgtest.NewDatabase(t)}}
	c, env, args := objects.pod(t, "skywalking-oap")
	assert.Subset(t, env, []string{`SPOOR_UI_PASSWORD=pa$$: "word"`, "SPOOR_PUBLIC_URL=https://spoor.example.com/$$"})
	requireValid(t, env, args)

	spoor := harness.Start(t, harness.Env(env...), harness.Args(args...))
	ports := map[string]int{}
	for _, port := range c.Ports {
		ports[port.Name] = port.Number
	}
	for _, probe := range []probe{c.Startup, c.Readiness} {
		status, answer := harness.Do(http.MethodGet, spoor.URL(ports[probe.Get.Port], probe.Get.Path), nil, "User-Agent", "kube-probe/1.33")
		assert.Equal(t, http.StatusOK, status, "%s", answer)
	}
	var served []int
	for _, port := range objects["Service/skywalking-oap"].Spec.Ports {
		assert.Equal(t, port.Port, ports[port.TargetPort])
		served = append(served, port.Port)
	}
	assert.ElementsMatch(t, []int{harness.SkyWalkingGRPC, harness.SkyWalkingHTTP, harness.OTLPGRPC, harness.OTLPHTTP, harness.UAV, harness.UI}, served)
	awaitAnswer(t, spoor, "/api/v1/alarm-rules", "charted_rule", "失败", `"source":"file"`)
	assert.NotContains(t, spoor.Logs(), "misspelt")
}
