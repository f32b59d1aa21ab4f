# Every option of the chart that a trial leaves alone.
image: { repository: registry.example/dragline, tag: "1.2", pullPolicy: Always, pullSecrets: [one, two] }
existingSecret: platform
config:
  { RUN_JOBS_PER_LOT: 50, WORKERS_CAPACITY_THRESHOLD: 0.8, DRAGLINE_JOB_TTL: 10000000, MAIL_FROM: "a: b@example.com" }
extraEnv: [{ name: NODE_EXTRA_CA_CERTS, value: /authority/ca.crt }]
extraVolumes: [{ name: authority, configMap: { name: authority } }]
extraVolumeMounts: [{ name: authority, mountPath: /authority }]
postgres:
  urlSecret: { name: database-app }
temporal:
  { address: "temporal.example:7233", namespace: crawls, existingSecret: temporal, uiUrl: "https://temporal.example" }
api:
  replicas: 3
  nodeSelector: { pool: services }
  tolerations: [{ key: services, operator: Exists }]
  podLabels: { team: data, app.kubernetes.io/component: other }
  podAnnotations: { owner: data }
worker:
  replicas: 2
  disruptionBudget: { maxUnavailable: 50% }
  priorityClassName: platform
jobs:
  image: registry.example/dragline:1.2-browser
  nodeRole: spiders
  tolerations: [{ key: dedicated, value: spiders, effect: NoSchedule }]
  priorityClassName: batch
  podAnnotations: { sidecar.istio.io/inject: "false" }
networkPolicy:
  clusterRanges: [203.0.113.0/24, 10.0.0.0/8, "2001:DB8:1::/48", "fd00::/108"]
  dns: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: kube-system } } }]
  temporalPort: 7233
  extraEgress: [{ to: [{ ipBlock: { cidr: 10.1.2.3/32 } }] }]
ingress: { enabled: true, host: dragline.example, className: public, tlsSecret: dragline-tls }
monitoring:
  serviceMonitor: { enabled: true, labels: { release: prometheus } }
  alerts: { enabled: true }
  dashboard: { enabled: true }
