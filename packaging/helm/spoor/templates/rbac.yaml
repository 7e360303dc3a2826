apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "spoor.name" . | quote }}
  labels: {{- include "spoor.labels" . | nindent 4 }}
automountServiceAccountToken: {{ include "spoor.readsConfigMaps" . | default "false" }}
{{- if include "spoor.readsConfigMaps" . }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ include "spoor.name" . | quote }}
  labels: {{- include "spoor.labels" . | nindent 4 }}
rules:
  - {apiGroups: [""], resources: [configmaps], verbs: [list]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ include "spoor.name" . | quote }}
  labels: {{- include "spoor.labels" . | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ include "spoor.name" . | quote }}}
subjects:
  - {kind: ServiceAccount, name: {{ include "spoor.name" . | quote }}, namespace: {{ .Release.Namespace | quote }}}
{{- end }}
