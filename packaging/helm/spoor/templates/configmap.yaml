apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "spoor.name" . | quote }}
  labels: {{- include "spoor.labels" . | nindent 4 }}
data:
  spoor.yaml: {{ toYaml .Values.config | quote }}
  {{- range $name, $text := .Values.files }}
  {{- if $text }}
  {{ $name }}: {{ kindIs "string" $text | ternary $text (toYaml $text) | quote }}
  {{- end }}
  {{- end }}
