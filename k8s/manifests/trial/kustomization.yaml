# The platform with a Postgres and a Temporal of its own, on a cluster without dedicated nodes. For a trial only:
# Temporal is its development server, and nothing is replicated or backed up.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: dragline
resources:
  - ../base
  - postgres.yaml
  - temporal.yaml
  - network-policy.yaml
configMapGenerator:
  - name: dragline
    behavior: merge
    literals:
      - DEDICATED_SPIDER_NODES=false
      - TEMPORAL_ADDRESS=dragline-temporal:7233
