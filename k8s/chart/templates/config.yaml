apiVersion: v1
kind: ConfigMap
metadata:
  name: dragline
data: {{- include "dragline.config" . | nindent 2 }}
