# docs/kubernetes.md has the steps. Objects have fixed names, so each release needs a namespace of its own.

image:
  repository: dragline
  # Empty for `latest`.
  tag: ""
  pullPolicy: IfNotPresent
  # Names of Secrets, for the platform's pods and the jobs'.
  pullSecrets: []

# A Secret whose keys become the platform's variables: DRAGLINE_ADMIN_TOKEN, DRAGLINE_SECRET_KEY and DATABASE_URL.
# With the trial's Postgres it also needs POSTGRES_PASSWORD, and the chart makes one if this is empty.
existingSecret: ""

# Further variables of the API and the worker, such as DRAGLINE_LOG_LEVEL. Secret ones belong in a Secret.
config: {}
# As in a container's spec, for the API, the worker and `helm test`.
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

postgres:
  # Takes DATABASE_URL from another Secret, such as one that a Postgres operator keeps.
  urlSecret: { name: "", key: uri }
  trial:
    enabled: false
    image: postgres:18
    storage: 10Gi
    # Empty for the cluster's default.
    storageClass: ""
    resources:
      requests: { cpu: 100m, memory: 256Mi }
      limits: { memory: 1Gi }

temporal:
  # HOST:PORT
  address: ""
  # Empty for `default`.
  namespace: ""
  # A Secret with TEMPORAL_API_KEY, or with TEMPORAL_TLS_CLIENT_CERT_DATA and TEMPORAL_TLS_CLIENT_KEY_DATA.
  existingSecret: ""
  # Where the dashboard's links to workflows lead.
  uiUrl: ""
  trial:
    enabled: false
    image: temporalio/temporal:1.9.1
    storage: 2Gi
    storageClass: ""
    resources:
      requests: { cpu: 100m, memory: 256Mi }
      limits: { memory: 2Gi }

api:
  replicas: 1
  # Made only for two replicas or more.
  disruptionBudget: { enabled: true, maxUnavailable: 1 }
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""
  podAnnotations: {}
  podLabels: {}

worker:
  replicas: 1
  disruptionBudget: { enabled: true, maxUnavailable: 1 }
  resources:
    requests: { cpu: 100m, memory: 512Mi }
    limits: { memory: 2Gi }
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""
  podAnnotations: {}
  podLabels: {}

jobs:
  # Empty for the platform's image. A project may name its own.
  image: ""
  # Jobs run only on nodes with the label role=NODE_ROLE. With `false` they use all nodes.
  dedicatedNodes: true
  nodeRole: bitmaker-worker
  tolerations: []
  priorityClassName: ""
  podAnnotations: {}

# What jobs may reach: DNS, the API and the public internet. It takes a network plugin that enforces NetworkPolicy.
networkPolicy:
  enabled: true
  # The ranges of the cluster's pods, Services and nodes, IPv4 and IPv6, which jobs must not reach. Private IPv4 ranges
  # are closed in any case. Jobs reach no IPv6 address until an IPv6 range is listed here.
  clusterRanges: []
  # The peers that may be asked on port 53. Empty for any address.
  dns: []
  # Lets jobs reach this port on any address. Only jobs that connect to Temporal themselves need it: those that a
  # release without the gateway started. 0 closes it.
  temporalPort: 0
  # Further egress rules, such as for an internal site or proxy.
  extraEgress: []

ingress:
  enabled: false
  host: ""
  className: ""
  annotations: {}
  # The Secret with the host's certificate. Empty for plain HTTP.
  tlsSecret: ""

monitoring:
  # These two need the Prometheus Operator. `labels` are those by which your Prometheus selects them.
  serviceMonitor: { enabled: false, interval: 30s, labels: {} }
  alerts:
    enabled: false
    labels: {}
    # Keep it at a few times DISPATCH_RETRY_DELAY.
    cycleAgeSeconds: 300
    queueAgeSeconds: 3600
  # A ConfigMap that Grafana's sidecar finds by its labels.
  dashboard:
    enabled: false
    labels: { grafana_dashboard: "1" }
