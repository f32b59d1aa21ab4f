# Makes an overlay's `images` rename the jobs' image together with the platform's.
images:
  - kind: ConfigMap
    path: data/DRAGLINE_IMAGE
