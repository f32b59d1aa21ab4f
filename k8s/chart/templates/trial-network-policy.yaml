{{- if and .Values.networkPolicy.enabled (or .Values.postgres.trial.enabled .Values.temporal.trial.enabled) }}
# The trial's Temporal asks for no credentials, so only the platform may connect to it, and to Postgres.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: dragline-trial
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: dragline
    matchExpressions:
      - { key: app.kubernetes.io/component, operator: In, values: [postgres, temporal] }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: dragline
            matchExpressions:
              - { key: app.kubernetes.io/component, operator: In, values: [api, worker, doctor] }
    {{- with .Values.networkPolicy.temporalPort }}
    - ports:
        - { protocol: TCP, port: {{ . }} }
    {{- end }}
{{- end }}
