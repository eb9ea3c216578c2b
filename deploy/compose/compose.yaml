# Make the files in secrets/ first, as casewatch's docs/operations.md shows. Ports are published on loopback only.
x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  casewatch:
    <<: *service
    build: { context: ../.., dockerfile: deploy/Dockerfile }
    image: casewatch
    # `docker compose kill -s HUP` counts as a stop by hand under unless-stopped, and under any policy if no stop
    # signal is named. The service would then stay down after a crash or a reboot.
    restart: always
    stop_signal: SIGTERM
    init: true
    read_only: true
    cap_drop: [ALL]
    tmpfs: [/tmp]
    stop_grace_period: 30s
    volumes: ["./config:/etc/casewatch:ro", "casewatch:/var/lib/casewatch"]
    secrets: [database-password, metrics-token, reviewer-token]
    ports: ["127.0.0.1:9464:9464"]
    depends_on:
      postgres: { condition: service_healthy }

  postgres:
    <<: *service
    image: postgres:18
    # Postgres would otherwise log failed statements, which can quote people's records.
    command: [postgres, -c, log_min_messages=log, -c, log_min_error_statement=panic]
    environment:
      POSTGRES_USER: casewatch
      POSTGRES_PASSWORD_FILE: /run/secrets/database-password
    shm_size: 256mb
    secrets: [database-password]
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, casewatch]
      interval: 5s
      retries: 30

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=2y
    secrets: [metrics-token]
    volumes: ["../prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
    volumes: ["../alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
    secrets: [grafana-password]
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]

secrets:
  database-password: { file: secrets/database-password }
  metrics-token: { file: secrets/metrics-token }
  reviewer-token: { file: secrets/reviewer-token }
  grafana-password: { file: secrets/grafana-password }

volumes:
  casewatch:
  postgres:
  prometheus:
  alertmanager:
  grafana:
