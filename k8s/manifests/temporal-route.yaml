# Lets jobs connect to Temporal themselves, as those do that an earlier release started. Apply it before the upgrade,
# and delete it when they have ended.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: dragline-jobs-temporal
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: dragline
      app.kubernetes.io/component: job
  policyTypes: [Egress]
  egress:
    - ports:
        - { protocol: TCP, port: 7233 }
