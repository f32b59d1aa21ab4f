{{/* Takes the component's name. */}}
{{- define "dragline.labels" -}}
app.kubernetes.io/name: dragline
app.kubernetes.io/component: {{ . }}
{{- end }}

{{- define "dragline.image" -}}
{{ .Values.image.repository }}{{ with .Values.image.tag }}:{{ . }}{{ end }}
{{- end }}

{{- define "dragline.secret" -}}
{{ .Values.existingSecret | default "dragline" }}
{{- end }}

{{/* Objects of the whole cluster need a name for each installation. */}}
{{- define "dragline.headroom" -}}
dragline-headroom{{ if ne .Release.Namespace "dragline" }}-{{ .Release.Namespace }}{{ end }}
{{- end }}

{{- define "dragline.pullSecrets" -}}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}

{{/* What the pods of the API, the worker and the doctor share. Takes `root`, and the component's `values`. */}}
{{- define "dragline.pod" -}}
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  seccompProfile: { type: RuntimeDefault }
{{- with .root.Values.image.pullSecrets }}
{{ include "dragline.pullSecrets" . }}
{{- end }}
{{- range $name, $value := pick .values "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
{{- if $value }}
{{ $name }}: {{ toJson $value }}
{{- end }}
{{- end }}
volumes:
  - { name: tmp, emptyDir: {} }
  {{- range .root.Values.extraVolumes }}
  - {{ toJson . }}
  {{- end }}
{{- end }}

{{/* What their containers share. Takes the same. */}}
{{- define "dragline.container" -}}
{{- $all := .root.Values -}}
image: {{ include "dragline.image" .root | quote }}
imagePullPolicy: {{ $all.image.pullPolicy }}
envFrom:
  - configMapRef: { name: dragline }
  - secretRef: { name: {{ include "dragline.secret" .root | quote }} }
  {{- with $all.temporal.existingSecret }}
  - secretRef: { name: {{ quote . }} }
  {{- end }}
{{- if or $all.postgres.urlSecret.name $all.extraEnv }}
env:
  {{- if $all.postgres.urlSecret.name }}
  - name: DATABASE_URL
    valueFrom:
      secretKeyRef: {{ toJson $all.postgres.urlSecret }}
  {{- end }}
  {{- range $all.extraEnv }}
  - {{ toJson . }}
  {{- end }}
{{- end }}
resources: {{ toJson .values.resources }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
volumeMounts:
  - { name: tmp, mountPath: /tmp }
  {{- range $all.extraVolumeMounts }}
  - {{ toJson . }}
  {{- end }}
terminationMessagePolicy: FallbackToLogsOnError
{{- end }}
