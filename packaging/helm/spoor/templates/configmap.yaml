apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "spoor.name" . | quote }}
  labels: {{- include "spoor.labels" . | nindent 4 }}
data:
  spoor.yaml: {{ toYaml .Values.config | quote }}
  {{- $binary := dict }}
  {{- range $name, $file := .Values.files }}
  {{- $text := kindIs "string" $file | ternary $file (toYaml $file) }}
  {{- /* What is not UTF-8, such as GBK, matches the replacement character. */}}
  {{- if regexMatch `\x{FFFD}` $text }}
  {{- $_ := set $binary $name (b64enc $text) }}
  {{- else if $file }}
  {{ $name }}: {{ quote $text }}
  {{- end }}
  {{- end }}
{{- with $binary }}
binaryData: {{ toJson . }}
{{- end }}
