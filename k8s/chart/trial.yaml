# The platform with a Postgres and a Temporal of its own, on a cluster without dedicated nodes. For a trial only:
# Temporal is its development server, and nothing is replicated or backed up.
postgres:
  trial: { enabled: true }
temporal:
  trial: { enabled: true }
jobs:
  dedicatedNodes: false
