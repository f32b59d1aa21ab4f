{{- with .Values.networkPolicy }}
{{- if .enabled }}
{{- $closed4 := list "10.0.0.0/8" "100.64.0.0/10" "168.63.129.16/32" "169.254.0.0/16" "172.16.0.0/12" "192.0.0.0/24" "192.168.0.0/16" "198.18.0.0/15" "224.0.0.0/3" }}
{{- $closed6 := list }}
{{- $knowsIPv6 := false }}
{{- range .clusterRanges }}
  {{- if contains ":" . }}
    {{- $knowsIPv6 = true }}
    {{- /* An exception must lie inside 2000::/3. What lies outside is closed already. */}}
    {{- if regexMatch "^[23][0-9a-fA-F]{3}:" . }}{{ $closed6 = append $closed6 (lower .) }}{{ end }}
  {{- else }}
    {{- $closed4 = append $closed4 . }}
  {{- end }}
{{- end }}
# Jobs run spiders' code, and follow links that websites choose. Nothing may connect to them, and they may reach
# only what is listed here.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: dragline-jobs
spec:
  podSelector:
    matchLabels: {{- include "dragline.labels" "job" | nindent 6 }}
  policyTypes: [Ingress, Egress]
  egress:
    - ports:
        - { protocol: UDP, port: 53 }
        - { protocol: TCP, port: 53 }
      {{- with .dns }}
      to: {{ toJson . }}
      {{- end }}
    - to:
        - podSelector:
            matchLabels: {{- include "dragline.labels" "api" | nindent 14 }}
      ports:
        - { protocol: TCP, port: 8470 }
    - to:
        - ipBlock: { cidr: 0.0.0.0/0, except: {{ uniq $closed4 | toJson }} }
        {{- if $knowsIPv6 }}
        - ipBlock: { cidr: "2000::/3", except: {{ uniq $closed6 | toJson }} }
        {{- end }}
    {{- with .temporalPort }}
    - ports:
        - { protocol: TCP, port: {{ . }} }
    {{- end }}
    {{- range .extraEgress }}
    - {{ toJson . }}
    {{- end }}
{{- end }}
{{- end }}
