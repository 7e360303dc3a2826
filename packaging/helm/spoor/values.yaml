# No image is published: build one from the Dockerfile, and push it where the cluster can pull it.
image:
  repository: spoor
  tag: latest
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The name of the Service and of all else. Give OAP's Service's name, and agents need no change. Empty: RELEASE-spoor.
fullnameOverride: ""

# Without a database, one pod runs a private PostgreSQL on its volume.
database:
  # postgres://user:password@host/database
  url: ""
  # Or a Secret of yours that has the URL.
  existingSecret: ""
  existingSecretKey: SPOOR_DATABASE_URL

# More than one needs a database.
replicas: 1

auth:
  # For the user "admin". It is required, unless existingSecret has it, env has SPOOR_OIDC_ISSUER, or allowAnonymous is set.
  uiPassword: ""
  allowAnonymous: false
  # What agents must present. Empty: no check.
  token: ""
  # A Secret of yours. Each of its keys becomes a variable: SPOOR_UI_PASSWORD, SPOOR_TOKEN, SW_CONFIG_NACOS_PASSWORD and so on.
  # Where the password is required and given nowhere else, no pod starts unless this has SPOOR_UI_PASSWORD.
  existingSecret: ""

# The text of an alarm-settings.yml, as by --set-file. It goes into a Secret, since hooks have keys. A change restarts nothing.
alarmSettings: ""

# The texts of further files. A change restarts the pods.
files:
  agentSettings: ""
  apdexThresholds: ""
  grouping: ""
  oal: ""
  samplingPolicy: ""

# Settings from the ConfigMaps of this namespace that have these labels, as with OAP's k8s-configmap. It adds a Role that may list them.
# SW_CONFIGURATION: k8s-configmap under env enables it too.
configMaps:
  enabled: false
  label: app=collector,release=skywalking
  periodSeconds: 60

# Further variables, such as SPOOR_RETENTION: 14d or SW_CONFIGURATION: etcd. Those of secretEnv go into a Secret.
env: {}
secretEnv: {}

# Laid over the built-in configuration: maps are merged, lists are replaced.
config: {}

# Each pod's own volume. It holds the spool, and the private PostgreSQL if there is no database.
persistence:
  size: 20Gi
  storageClass: ""

# Past this much memory senders are pushed back. Keep it at about half of the limit.
memoryMiB: 1024
resources:
  requests: {cpu: 500m, memory: 2Gi}
  limits: {memory: 2Gi}

service:
  type: ClusterIP
  annotations: {}

# Further ports of the container and the Service, such as grpc-tls: 11801. That of SPOOR_UAV_MQ_PORT under env is added by itself.
extraPorts: {}
# As in a pod's volumes and a container's volumeMounts, such as for certificates or SPOOR_UAV_DIR.
extraVolumes: []
extraVolumeMounts: []

podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
