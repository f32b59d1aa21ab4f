apiVersion: apps/v1
kind: Deployment
metadata:
  name: dragline-worker
  labels: &labels
    app.kubernetes.io/name: dragline
    app.kubernetes.io/component: worker
spec:
  replicas: 1
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      serviceAccountName: dragline-worker
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: *labels
      initContainers:
        # Migrations take a lock, so every pod may run them, and none starts on an older schema than its own.
        - name: migrate
          image: dragline
          imagePullPolicy: IfNotPresent
          args: [migrate]
          envFrom: &configuration
            - configMapRef: { name: dragline }
            - secretRef: { name: dragline }
          resources: &resources
            requests: { cpu: 100m, memory: 512Mi }
            limits: { memory: 2Gi }
          securityContext: &restricted
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts: &mounts
            - { name: tmp, mountPath: /tmp }
          terminationMessagePolicy: FallbackToLogsOnError
      containers:
        - name: worker
          image: dragline
          imagePullPolicy: IfNotPresent
          args: [worker, --health-port, "8471"]
          envFrom: *configuration
          ports:
            - { name: http, containerPort: 8471 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 90
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          resources: *resources
          securityContext: *restricted
          volumeMounts: *mounts
          terminationMessagePolicy: FallbackToLogsOnError
      volumes:
        - { name: tmp, emptyDir: {} }
