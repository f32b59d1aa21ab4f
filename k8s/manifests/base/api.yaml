apiVersion: apps/v1
kind: Deployment
metadata:
  name: dragline-api
  labels: &labels
    app.kubernetes.io/name: dragline
    app.kubernetes.io/component: api
spec:
  replicas: 1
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
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext: &restricted
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts: &mounts
            - { name: tmp, mountPath: /tmp }
          terminationMessagePolicy: FallbackToLogsOnError
      containers:
        - name: api
          image: dragline
          imagePullPolicy: IfNotPresent
          args: [api, --host, 0.0.0.0, --port, "8470"]
          envFrom: *configuration
          ports:
            - { name: http, containerPort: 8470 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 90
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          # Requests still arrive until every node has heard that the pod is going.
          lifecycle:
            preStop:
              exec: { command: [sleep, "3"] }
          resources: *resources
          securityContext: *restricted
          volumeMounts: *mounts
          terminationMessagePolicy: FallbackToLogsOnError
      volumes:
        - { name: tmp, emptyDir: {} }
---
apiVersion: v1
kind: Service
metadata:
  name: dragline-api
  labels:
    app.kubernetes.io/name: dragline
    app.kubernetes.io/component: api
spec:
  selector:
    app.kubernetes.io/name: dragline
    app.kubernetes.io/component: api
  ports:
    - { name: http, port: 8470, targetPort: http }
