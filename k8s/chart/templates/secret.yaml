{{- if and .Values.postgres.trial.enabled .Values.postgres.urlSecret.name }}
{{- fail "Set either postgres.urlSecret.name or postgres.trial.enabled=true, and not both." }}
{{- end }}
{{- if not .Values.existingSecret }}
{{- /* A key that the chart draws is drawn anew wherever `lookup` sees no cluster, and would lock a real database. */}}
{{- if not .Values.postgres.trial.enabled }}
{{- fail "Set existingSecret to the name of a Secret with DATABASE_URL, DRAGLINE_ADMIN_TOKEN and DRAGLINE_SECRET_KEY. For a trial, pass the chart's trial.yaml with --values instead." }}
{{- end }}
{{- $password := randAlphaNum 32 }}
{{- $drawn := dict
  "POSTGRES_PASSWORD" (b64enc $password)
  "DATABASE_URL" (printf "postgres://dragline:%s@dragline-postgres/dragline" $password | b64enc)
  "DRAGLINE_ADMIN_TOKEN" (randAlphaNum 48 | b64enc)
  "DRAGLINE_SECRET_KEY" (randAlphaNum 48 | b64enc)
}}
apiVersion: v1
kind: Secret
metadata:
  name: dragline
  annotations:
    # The volumes outlive the release, and are of no use without it.
    helm.sh/resource-policy: keep
data: {{ (lookup "v1" "Secret" .Release.Namespace "dragline").data | default $drawn | toJson }}
{{- end }}
