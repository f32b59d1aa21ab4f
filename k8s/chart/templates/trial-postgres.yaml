{{- if .Values.postgres.trial.enabled }}
{{- $trial := .Values.postgres.trial }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: dragline-postgres
  labels: &labels
    app.kubernetes.io/name: dragline
    app.kubernetes.io/component: postgres
spec:
  serviceName: dragline-postgres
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
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      {{- with .Values.image.pullSecrets }}
      {{- include "dragline.pullSecrets" . | nindent 6 }}
      {{- end }}
      containers:
        - name: postgres
          image: {{ quote $trial.image }}
          env:
            - { name: POSTGRES_USER, value: dragline }
            - { name: PGDATA, value: /var/lib/postgresql/dragline }
            - name: POSTGRES_PASSWORD
              valueFrom:
                secretKeyRef: { name: {{ include "dragline.secret" . | quote }}, key: POSTGRES_PASSWORD }
          ports:
            - { name: postgres, containerPort: 5432 }
          readinessProbe:
            exec:
              command: [pg_isready, --host, 127.0.0.1, --username, dragline]
            periodSeconds: 5
          resources: {{ toJson $trial.resources }}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /var/lib/postgresql }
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
  name: dragline-postgres
spec:
  selector:
    app.kubernetes.io/name: dragline
    app.kubernetes.io/component: postgres
  ports:
    - { name: postgres, port: 5432 }
{{- end }}
