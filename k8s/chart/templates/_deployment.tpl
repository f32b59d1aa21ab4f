{{/* The API or the worker, with its disruption budget. Takes `root`, `values`, `name`, `args`, `port` and `ready`. */}}
{{- define "dragline.deployment" -}}
{{- $labels := include "dragline.labels" .name | fromYaml -}}
{{- $checksum := dict "dragline/config" (include "dragline.config" .root | sha256sum) -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dragline-{{ .name }}
  labels: {{ toJson $labels }}
spec:
  replicas: {{ .values.replicas }}
  selector:
    matchLabels: {{ toJson $labels }}
  template:
    metadata:
      labels: {{ merge (dict) $labels .values.podLabels | toJson }}
      annotations: {{ merge $checksum .values.podAnnotations | toJson }}
    spec:
      {{- if eq .name "worker" }}
      serviceAccountName: dragline-worker
      {{- else }}
      automountServiceAccountToken: false
      {{- end }}
      {{- include "dragline.pod" . | nindent 6 }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{ toJson $labels }}
      initContainers:
        # Migrations take a lock, so every pod may run them, and none starts on an older schema than its own.
        - name: migrate
          args: [migrate]
          {{- include "dragline.container" . | nindent 10 }}
      containers:
        - name: {{ .name }}
          args: {{ toJson .args }}
          {{- include "dragline.container" . | nindent 10 }}
          ports:
            - { name: http, containerPort: {{ .port }} }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 90
          readinessProbe:
            httpGet: { path: {{ .ready }}, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          {{- if eq .name "api" }}
          # Requests still arrive until every node has heard that the pod is going.
          lifecycle:
            preStop:
              exec: { command: [sleep, "3"] }
          {{- end }}
{{- if and .values.disruptionBudget.enabled (gt (int .values.replicas) 1) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: dragline-{{ .name }}
spec:
  maxUnavailable: {{ .values.disruptionBudget.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{ toJson $labels }}
{{- end }}
{{- end }}
