database:
  url: postgres://casewatch:${file:/run/secrets/database-password}@postgres/casewatch
  undoDirectory: /var/lib/casewatch/undo

http:
  host: 0.0.0.0
  publicUrl: http://localhost:9464
  tokens:
    - { name: prometheus, role: reader, token: "${file:/run/secrets/metrics-token}" }
    - { name: reviewer, role: reviewer, token: "${file:/run/secrets/reviewer-token}" }

# Add yours. `casewatch init` writes an example of each.
monitors: []
notify: []
