{{- with .Values.ingress }}
{{- if .enabled }}
{{- if not .host }}{{ fail "Set ingress.host to the name at which people reach Dragline." }}{{ end }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: dragline
  annotations: {{ toJson .annotations }}
spec:
  {{- with .className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- if .tlsSecret }}
  tls:
    - { hosts: [{{ quote .host }}], secretName: {{ quote .tlsSecret }} }
  {{- end }}
  rules:
    - host: {{ quote .host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: { name: dragline-api, port: { name: http } }
{{- end }}
{{- end }}
