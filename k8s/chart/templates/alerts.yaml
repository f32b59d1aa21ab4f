{{- with .Values.monitoring.alerts }}
{{- if .enabled }}
{{- $here := printf "namespace=%q" $.Release.Namespace }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: dragline
  labels: {{ toJson .labels }}
spec:
  groups:
    - name: dragline
      rules:
        - alert: DraglineDown
          expr: absent(dragline_queue_depth{ {{- $here -}} })
          for: 3m
          labels: { severity: critical }
          annotations:
            summary: No API gives metrics.
            description: The API is down or cannot read Postgres. Run `dragline doctor`.
        - alert: DraglineNotDispatching
          expr: time() - max by (namespace) (dragline_cycle_timestamp_seconds{ {{- $here -}} }) > {{ int .cycleAgeSeconds }}
          for: 2m
          labels: { severity: critical }
          annotations:
            summary: No dispatch cycle finishes, so no job starts.
            description: Temporal or the worker is down. Run `dragline doctor`.
        - alert: DraglineNoNodes
          expr: >-
            max by (namespace) (dragline_usable_nodes{ {{- $here -}} }) == 0
            and max by (namespace) (dragline_queue_depth{ {{- $here -}} }) > 0
          for: 15m
          labels: { severity: critical }
          annotations:
            summary: Jobs are queued, and no node can take them.
            description: "`dragline cluster` says why."
        - alert: DraglineQueueIsSlow
          expr: max by (namespace) (dragline_queue_oldest_age_seconds{ {{- $here -}} }) > {{ int .queueAgeSeconds }}
          for: 5m
          labels: { severity: warning }
          annotations:
            summary: A job has been queued for over {{ int .queueAgeSeconds }} seconds.
            description: "`dragline jobs list --status IN_QUEUE` says why."
        - alert: DraglineCommitsFail
          expr: >-
            sum by (namespace) (rate(dragline_commits_total{ {{- $here }}, result="failed"}[5m]))
            / sum by (namespace) (rate(dragline_commits_total{ {{- $here -}} }[5m])) > 0.05
          for: 10m
          labels: { severity: warning }
          annotations:
            summary: Over 5% of the jobs' commits fail.
            description: Read the API's log, and check Postgres's disk and connections.
        - alert: DraglineCommitsAreSlow
          expr: >-
            histogram_quantile(0.99, sum by (namespace, le) (rate(dragline_commit_duration_seconds_bucket{ {{- $here -}} }[5m]))) > 2
          for: 15m
          labels: { severity: warning }
          annotations:
            summary: One commit in a hundred takes over 2 seconds.
            description: Check the CPU of the API and of Postgres. Raise api.replicas or DATABASE_POOL_SIZE.
{{- end }}
{{- end }}
