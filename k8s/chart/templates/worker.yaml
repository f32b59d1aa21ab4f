{{- $args := list "worker" "--health-port" "8471" -}}
{{ include "dragline.deployment" (dict "root" . "values" .Values.worker "name" "worker" "args" $args "port" 8471 "ready" "/healthz") }}
