{{- if .Values.temporal.trial.enabled }}
{{- $trial := .Values.temporal.trial }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: dragline-temporal
  labels: &labels
    app.kubernetes.io/name: dragline
    app.kubernetes.io/component: temporal
spec:
  serviceName: dragline-temporal
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      {{- with .Values.image.pullSecrets }}
      {{- include "dragline.pullSecrets" . | nindent 6 }}
      {{- end }}
      containers:
        - name: temporal
          image: {{ quote $trial.image }}
          args:
            - server
            - start-dev
            - --ip=0.0.0.0
            - --db-filename=/data/temporal.db
            - --sqlite-pragma=journal_mode=WAL
            - --sqlite-pragma=synchronous=NORMAL
            {{- with .Values.temporal.namespace }}
            - --namespace={{ . }}
            {{- end }}
          env:
            - { name: HOME, value: /data }
          ports:
            - { name: grpc, containerPort: 7233 }
            - { name: ui, containerPort: 8233 }
          readinessProbe:
            tcpSocket: { port: grpc }
            periodSeconds: 5
          resources: {{ toJson $trial.resources }}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: {{ quote $trial.storage }} }
        {{- with $trial.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  name: dragline-temporal
spec:
  selector:
    app.kubernetes.io/name: dragline
    app.kubernetes.io/component: temporal
  ports:
    - { name: grpc, port: 7233 }
    - { name: ui, port: 8233 }
{{- end }}
