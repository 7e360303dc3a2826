apiVersion: v1
kind: Service
metadata:
  name: {{ include "spoor.name" . | quote }}
  labels: {{- include "spoor.labels" . | nindent 4 }}
  annotations: {{- toYaml .Values.service.annotations | nindent 4 }}
spec:
  type: {{ .Values.service.type }}
  selector: {{- include "spoor.selector" . | nindent 4 }}
  ports:
    {{- /* Spoor's own metrics have no password, and belong to one pod. */}}
    {{- range $name, $port := omit (include "spoor.ports" . | fromYaml) "http-metrics" }}
    - {name: {{ $name }}, port: {{ $port }}, targetPort: {{ $name }}}
    {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "spoor.name" . }}-pods
  labels: {{- include "spoor.labels" . | nindent 4 }}
spec:
  clusterIP: None
  selector: {{- include "spoor.selector" . | nindent 4 }}
  ports:
    - {name: http-metrics, port: 8888, targetPort: http-metrics}
