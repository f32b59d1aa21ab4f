{{- with .Values.monitoring.serviceMonitor }}
{{- if .enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: dragline
  labels: {{ toJson .labels }}
spec:
  selector:
    matchLabels: {{- include "dragline.labels" "api" | nindent 6 }}
  endpoints:
    - { port: http, path: /metrics, interval: {{ .interval }} }
{{- end }}
{{- end }}
{{- with .Values.monitoring.dashboard }}
{{- if .enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: dragline-dashboard
  labels: {{ toJson .labels }}
data:
  dragline.json: {{ $.Files.Get "files/dashboard.json" | toJson }}
{{- end }}
{{- end }}
