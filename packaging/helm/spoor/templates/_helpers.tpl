{{/* A pod's labels hold the name and 11 more characters, within 63. */}}
{{- define "spoor.name" -}}
{{- $name := ternary .Release.Name (printf "%s-spoor" .Release.Name) (contains "spoor" .Release.Name) -}}
{{- .Values.fullnameOverride | default $name | trunc 52 | trimSuffix "-" -}}
{{- end -}}

{{- define "spoor.selector" -}}
app.kubernetes.io/name: spoor
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "spoor.labels" -}}
{{ include "spoor.selector" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ .Chart.Name }}-{{ .Chart.Version }}
{{- end -}}

{{- define "spoor.ports" -}}
grpc-skywalking: 11800
http-skywalking: 12800
grpc-otlp: 4317
http-otlp: 4318
http-uav: 12900
http-ui: 8088
http-metrics: 8888
{{- with (merge (dict) .Values.env .Values.secretEnv).SPOOR_UAV_MQ_PORT | toString | trim | atoi }}
tcp-uav-mq: {{ . }}
{{- end }}
{{- range $name, $number := .Values.extraPorts }}
{{ $name }}: {{ $number }}
{{- end }}
{{- end -}}

{{/* Empty unless Spoor is to list ConfigMaps. */}}
{{- define "spoor.readsConfigMaps" -}}
{{- $source := (merge (dict) .Values.env .Values.secretEnv).SW_CONFIGURATION | toString | trim | lower -}}
{{- if or .Values.configMaps.enabled (eq $source "k8s-configmap") }}true{{ end -}}
{{- end -}}

{{/* Empty if the values themselves give a login, or ask for none. */}}
{{- define "spoor.needsPassword" -}}
{{- $variables := merge (dict) .Values.env .Values.secretEnv -}}
{{- if not (or .Values.auth.uiPassword .Values.auth.allowAnonymous $variables.SPOOR_UI_PASSWORD $variables.SPOOR_OIDC_ISSUER) }}true{{ end -}}
{{- end -}}

{{/* The variable that names each of the files. */}}
{{- define "spoor.fileVariables" -}}
agentSettings: SPOOR_AGENT_SETTINGS
apdexThresholds: SPOOR_APDEX_THRESHOLDS
grouping: SPOOR_GROUPING
oal: SPOOR_OAL
samplingPolicy: SPOOR_SAMPLING_POLICY
{{- end -}}

{{/* A value as text. Helm reads a number in a values file as a float, and would write 12345678 as 1.2345678e+07. */}}
{{- define "spoor.text" -}}
{{- if kindIs "string" . }}{{ . }}{{ else if not (kindIs "invalid" .) }}{{ toJson . }}{{ end -}}
{{- end -}}

{{- define "spoor.secretVariables" -}}
{{- $own := dict "SPOOR_UI_PASSWORD" .Values.auth.uiPassword "SPOOR_TOKEN" .Values.auth.token "SPOOR_DATABASE_URL" .Values.database.url -}}
{{- range $name, $value := merge (dict) .Values.secretEnv $own }}
{{- with include "spoor.text" $value }}
{{ $name }}: {{ b64enc . | quote }}
{{- end }}
{{- end }}
{{- end -}}

{{- define "spoor.check" -}}
{{- $variables := merge (dict) .Values.env .Values.secretEnv -}}
{{- if and (gt (int .Values.replicas) 1) (not (or .Values.database.url .Values.database.existingSecret $variables.SPOOR_DATABASE_URL)) -}}
{{- fail "more than one replica needs database.url or database.existingSecret: each would otherwise keep a database of its own" -}}
{{- end -}}
{{- if and (include "spoor.needsPassword" .) (not .Values.auth.existingSecret) -}}
{{- fail "set auth.uiPassword or auth.existingSecret, or auth.allowAnonymous=true for a web interface without a login" -}}
{{- end -}}
{{- end -}}
