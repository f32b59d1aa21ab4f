{{- $worker := dict "root" . "values" .Values.worker -}}
# `helm test` runs `dragline doctor` with the worker's configuration and permissions, even when the worker cannot start.
apiVersion: v1
kind: Pod
metadata:
  name: dragline-doctor
  labels: {{ merge (include "dragline.labels" "doctor" | fromYaml) .Values.worker.podLabels | toJson }}
  annotations: {{ merge (dict "helm.sh/hook" "test") .Values.worker.podAnnotations | toJson }}
spec:
  restartPolicy: Never
  serviceAccountName: dragline-worker
  {{- include "dragline.pod" $worker | nindent 2 }}
  containers:
    - name: doctor
      args: [doctor]
      {{- include "dragline.container" $worker | nindent 6 }}
