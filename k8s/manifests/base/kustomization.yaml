apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: dragline
resources:
  - namespace.yaml
  - rbac.yaml
  - api.yaml
  - worker.yaml
  - job-network-policy.yaml
configurations:
  - image-fields.yaml
configMapGenerator:
  - name: dragline
    literals:
      - DRAGLINE_CLUSTER=kubernetes
      - DRAGLINE_IMAGE=dragline
      - DRAGLINE_JOB_API_URL=http://dragline-api:8470
