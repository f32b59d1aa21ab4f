{{- $args := list "api" "--host" "0.0.0.0" "--port" "8470" -}}
{{ include "dragline.deployment" (dict "root" . "values" .Values.api "name" "api" "args" $args "port" 8470 "ready" "/readyz") }}
---
apiVersion: v1
kind: Service
metadata:
  name: dragline-api
  labels: {{- include "dragline.labels" "api" | nindent 4 }}
spec:
  selector: {{- include "dragline.labels" "api" | nindent 4 }}
  ports:
    - { name: http, port: 8470, targetPort: http }
