{{- include "spoor.check" . }}
{{- $name := include "spoor.name" . }}
{{- /* A folder below the volume's top, which belongs to root and may have a lost+found. */}}
{{- $env := dict "SPOOR_HOST" "0.0.0.0" "SPOOR_DATA_DIR" "/var/lib/spoor/data" "SPOOR_MEMORY_MIB" .Values.memoryMiB }}
{{- range $file, $variable := include "spoor.fileVariables" . | fromYaml }}
{{- if get $.Values.files $file }}
{{- $_ := set $env $variable (printf "/etc/spoor/config/%s" $file) }}
{{- end }}
{{- end }}
{{- if .Values.alarmSettings }}
{{- $_ := set $env "SPOOR_ALARM_SETTINGS" "/etc/spoor/alarms/alarm-settings.yml" }}
{{- end }}
{{- if include "spoor.readsConfigMaps" . }}
{{- $env = merge $env (dict "SW_CONFIGURATION" "k8s-configmap" "SW_CLUSTER_K8S_NAMESPACE" .Release.Namespace "SW_CLUSTER_K8S_LABEL" .Values.configMaps.label "SW_CONFIG_CONFIGMAP_PERIOD" .Values.configMaps.periodSeconds) }}
{{- end }}
# Collectors on a shared database have volumes too, since the spool holds data that was acknowledged.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ $name | quote }}
  labels: {{- include "spoor.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  serviceName: {{ $name }}-pods
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "spoor.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "spoor.labels" . | nindent 8 }}
      annotations:
        checksum/config: {{ list (include (print .Template.BasePath "/configmap.yaml") .) (include "spoor.secretVariables" .) | toJson | sha256sum | quote }}
        {{- range $key, $value := .Values.podAnnotations }}
        {{ $key | quote }}: {{ include "spoor.text" $value | quote }}
        {{- end }}
    spec:
      serviceAccountName: {{ $name | quote }}
      # A Service named spoor would set variables that begin with SPOOR_.
      enableServiceLinks: false
      # Gives the private PostgreSQL's processes a parent that reaps them.
      shareProcessNamespace: true
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        fsGroup: 999
        # PostgreSQL refuses a folder that its group may write, and the default policy makes it so at each start.
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      imagePullSecrets: {{- toYaml .Values.imagePullSecrets | nindent 8 }}
      nodeSelector: {{- toYaml .Values.nodeSelector | nindent 8 }}
      tolerations: {{- toYaml .Values.tolerations | nindent 8 }}
      affinity: {{- toYaml .Values.affinity | nindent 8 }}
      containers:
        - name: spoor
          image: {{ printf "%s:%s" .Values.image.repository (include "spoor.text" .Values.image.tag) | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [--config, "spoor:default", --config, /etc/spoor/config/spoor.yaml]
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          envFrom:
            - secretRef: {name: {{ $name }}-variables}
            {{- with .Values.auth.existingSecret }}
            - secretRef: {name: {{ quote . }}}
            {{- end }}
          env:
            {{- /* Kubernetes would expand $(NAME), and make one $ of two. */}}
            {{- range $variable, $value := mergeOverwrite $env .Values.env }}
            - {name: {{ quote $variable }}, value: {{ include "spoor.text" $value | replace "$" "$$" | quote }}}
            {{- end }}
            {{- if include "spoor.needsPassword" . }}
            # Named, so that a Secret without this key keeps the pod from starting rather than opens the web interface.
            - name: SPOOR_UI_PASSWORD
              valueFrom: {secretKeyRef: {name: {{ quote .Values.auth.existingSecret }}, key: SPOOR_UI_PASSWORD}}
            {{- end }}
            {{- with .Values.database.existingSecret }}
            - name: SPOOR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: {{ quote . }}, key: {{ quote $.Values.database.existingSecretKey }}}}
            {{- end }}
          ports:
            {{- range $port, $number := include "spoor.ports" . | fromYaml }}
            - {name: {{ $port }}, containerPort: {{ $number }}}
            {{- end }}
          # A migration, or PostgreSQL's recovery, may take minutes.
          startupProbe: {httpGet: {path: /healthz, port: http-ui}, periodSeconds: 2, timeoutSeconds: 5, failureThreshold: 900}
          # Not /healthz, which fails while the database is away: the spool then still takes the data of agents that never send twice.
          readinessProbe: {httpGet: {path: /healthcheck, port: http-skywalking}, periodSeconds: 5, timeoutSeconds: 5}
          livenessProbe: {tcpSocket: {port: http-ui}, periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6}
          resources: {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            - {name: data, mountPath: /var/lib/spoor}
            - {name: shared-memory, mountPath: /dev/shm}
            - {name: config, mountPath: /etc/spoor/config, readOnly: true}
            {{- if .Values.alarmSettings }}
            - {name: alarms, mountPath: /etc/spoor/alarms, readOnly: true}
            {{- end }}
            {{- range .Values.extraVolumeMounts }}
            - {{ toJson . }}
            {{- end }}
      volumes:
        - {name: shared-memory, emptyDir: {medium: Memory, sizeLimit: 256Mi}}
        - {name: config, configMap: {name: {{ $name | quote }}}}
        {{- if .Values.alarmSettings }}
        - {name: alarms, secret: {secretName: {{ $name }}-alarms}}
        {{- end }}
        {{- range .Values.extraVolumes }}
        - {{ toJson . }}
        {{- end }}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: {{ quote .Values.persistence.size }}}}
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
