{{/* The platform's variables. One that would only repeat the platform's default is left out. */}}
{{- define "dragline.config" -}}
{{- $v := .Values -}}
{{- if eq $v.temporal.trial.enabled (ne $v.temporal.address "") }}
{{- fail "Set either temporal.address to your Temporal's HOST:PORT, or temporal.trial.enabled=true, and not both." }}
{{- end }}
{{- $scheme := ternary "https" "http" (ne $v.ingress.tlsSecret "") }}
{{- $derived := dict
  "DRAGLINE_CLUSTER" "kubernetes"
  "DRAGLINE_IMAGE" ($v.jobs.image | default (include "dragline.image" .))
  "DRAGLINE_JOB_API_URL" "http://dragline-api:8470"
  "DRAGLINE_JOB_ANNOTATIONS" (ternary "" (toJson $v.jobs.podAnnotations) (empty $v.jobs.podAnnotations))
  "DRAGLINE_JOB_TOLERATIONS" (ternary "" (toJson $v.jobs.tolerations) (empty $v.jobs.tolerations))
  "DRAGLINE_JOB_PRIORITY_CLASS" $v.jobs.priorityClassName
  "DRAGLINE_JOB_PULL_POLICY" (ternary "" $v.image.pullPolicy (eq $v.image.pullPolicy "IfNotPresent"))
  "DRAGLINE_JOB_PULL_SECRETS" (join "," $v.image.pullSecrets)
  "DRAGLINE_PUBLIC_URL" (ternary (printf "%s://%s" $scheme $v.ingress.host) "" $v.ingress.enabled)
  "DRAGLINE_TEMPORAL_UI_URL" $v.temporal.uiUrl
  "DEDICATED_SPIDER_NODES" (ternary "" "false" $v.jobs.dedicatedNodes)
  "SPIDER_NODE_ROLE" (ternary "" $v.jobs.nodeRole (eq $v.jobs.nodeRole "bitmaker-worker"))
  "TEMPORAL_ADDRESS" ($v.temporal.address | default "dragline-temporal:7233")
  "TEMPORAL_NAMESPACE" $v.temporal.namespace
}}
{{- $all := dict }}
{{- range $name, $value := $derived }}
{{- if $value }}{{ $_ := set $all $name $value }}{{ end }}
{{- end }}
{{- range $name, $value := $v.config }}
{{- if has $name (list "DATABASE_URL" "DRAGLINE_ADMIN_TOKEN" "DRAGLINE_SECRET_KEY" "DRAGLINE_OLD_SECRET_KEYS" "TEMPORAL_API_KEY" "TEMPORAL_TLS_CLIENT_KEY_DATA") }}
{{- fail (printf "config.%s would stand in a ConfigMap. Put it in the Secret that existingSecret names." $name) }}
{{- end }}
{{- /* As JSON, a large number keeps its digits. */}}
{{- $_ := set $all $name (ternary $value (toJson $value) (kindIs "string" $value)) }}
{{- end }}
{{- toYaml $all }}
{{- end }}
