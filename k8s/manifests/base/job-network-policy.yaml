# Jobs run spiders' code, and follow links that websites choose. Nothing may connect to them, and they may reach
# only what is listed here. It takes a network plugin that enforces NetworkPolicy.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: dragline-jobs
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: dragline
      app.kubernetes.io/component: job
  policyTypes: [Ingress, Egress]
  egress:
    # DNS, wherever it is: some clusters answer on a link-local address of each node.
    - ports:
        - { protocol: UDP, port: 53 }
        - { protocol: TCP, port: 53 }
    - to:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: dragline
              app.kubernetes.io/component: api
      ports:
        - { protocol: TCP, port: 8470 }
    # The public internet: no private network, and no cloud's metadata service. IPv6 is closed, since a cluster's own
    # IPv6 addresses are often public ones. docs/kubernetes.md says how to open it.
    - to:
        - ipBlock:
            cidr: 0.0.0.0/0
            except:
              - 10.0.0.0/8
              - 100.64.0.0/10
              - 168.63.129.16/32
              - 169.254.0.0/16
              - 172.16.0.0/12
              - 192.0.0.0/24
              - 192.168.0.0/16
              - 198.18.0.0/15
              - 224.0.0.0/3
