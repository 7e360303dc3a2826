apiVersion: v1
kind: Secret
metadata:
  name: {{ include "spoor.name" . }}-variables
  labels: {{- include "spoor.labels" . | nindent 4 }}
data: {{- include "spoor.secretVariables" . | default "{}" | nindent 2 }}
{{- with .Values.alarmSettings }}
---
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "spoor.name" $ }}-alarms
  labels: {{- include "spoor.labels" $ | nindent 4 }}
data:
  alarm-settings.yml: {{ kindIs "string" . | ternary . (toYaml .) | b64enc | quote }}
{{- end }}
