# Only the worker talks to Kubernetes. The API and the jobs get no token.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: dragline-worker
---
# Headroom counts every pod on the jobs' nodes, whoever owns it.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "dragline.headroom" . }}
rules:
  - apiGroups: [""]
    resources: [nodes, pods]
    verbs: [list]
  # A node's lease is the first sign of its death, which must not count as a job's failure.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ include "dragline.headroom" . }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ include "dragline.headroom" . }}
subjects:
  - kind: ServiceAccount
    name: dragline-worker
    namespace: {{ quote .Release.Namespace }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: dragline-jobs
rules:
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [create, get, list, delete]
  # A job's pod is deleted directly, so that a frozen one ends in seconds. Watching tells at once of a crash.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch, delete]
  # An attempt's token is written and never read. Kubernetes deletes it with its Job.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [create]
  # Only events say why a Job has no pod. Dispatch admits no more than the quotas hold.
  - apiGroups: [""]
    resources: [events, resourcequotas]
    verbs: [list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: dragline-jobs
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: dragline-jobs
subjects:
  - kind: ServiceAccount
    name: dragline-worker
    namespace: {{ quote .Release.Namespace }}
