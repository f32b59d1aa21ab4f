apiVersion: v2
name: dragline
description: A self-hosted crawler platform, with durable jobs on Temporal and Kubernetes
type: application
version: 0.1.0
appVersion: 0.1.0
