# Replicas need a Postgres server; the embedded one cannot be shared between pods.
database:
  url: ${file:/etc/casewatch-secrets/database-url}
  # People whom an import removes stay in the store until it can no longer be undone, unless the pods share a lasting volume for this:
  # undoDirectory: /var/lib/casewatch/undo

http:
  host: 0.0.0.0
  publicUrl: https://casewatch.example.org
  tokens:
    - { name: prometheus, role: reader, token: "${file:/etc/casewatch-secrets/metrics-token}" }
    - { name: reviewer, role: reviewer, token: "${file:/etc/casewatch-secrets/reviewer-token}" }

# The default counts the node's cores, not the pod's share.
workers: 2

# Add yours. `casewatch init` writes an example of each.
monitors: []
notify: []
