# `docker compose up`, then http://127.0.0.1:8000. More workers: `--scale worker=4`.
# The settings are described in docs/operations.md. Those without a value here are taken from the
# shell, or from a file `.env` beside this one.

x-settings: &settings
  HAULAGE_DATABASE_URL: postgresql://haulage:${POSTGRES_PASSWORD:-haulage}@postgres:5432/haulage
  HAULAGE_BROKER_URL: redis://redis:6379/0
  # A container must listen on all its addresses. The port is published on 127.0.0.1 only.
  HAULAGE_ALLOW_ANONYMOUS: "true"
  HAULAGE_HEALTH_FILE: /tmp/worker-health
  HAULAGE_API_KEYS:
  HAULAGE_ALLOWED_HOSTS:
  HAULAGE_API_PROCESSES:
  HAULAGE_PATH_PREFIX:
  HAULAGE_KEEP_ALIVE_SECONDS:
  HAULAGE_LEASE_SECONDS:
  HAULAGE_RETENTION_SECONDS:
  HAULAGE_DEFAULT_SOLVE_SECONDS:
  HAULAGE_MAX_SOLVE_SECONDS:
  HAULAGE_MAX_JOB_MEMORY_BYTES:
  HAULAGE_MAX_QUEUED_JOBS:
  HAULAGE_MAX_SCENARIOS:
  HAULAGE_MAX_CHANGES_BYTES:
  HAULAGE_MAX_WAITING_CLIENTS:
  HAULAGE_MAX_TRANSFERS:
  HAULAGE_WEBHOOK_URLS:
  HAULAGE_WEBHOOK_SECRET:
  HAULAGE_WEBHOOK_SECONDS:
  HAULAGE_MAP_TILES:
  HAULAGE_MAP_CREDIT:
  HAULAGE_LOG_LEVEL:
  HAULAGE_MAX_BODY_BYTES:
  HAULAGE_MAX_CELLS:
  HAULAGE_MAX_ARCS:
  HAULAGE_MAX_NODES:
  HAULAGE_MAX_NESTING:
  HAULAGE_MAX_NAME_LENGTH:

x-haulage: &haulage
  build: .
  environment: *settings
  init: true

x-after-migration: &after-migration
  migrate:
    condition: service_completed_successfully
  redis:
    condition: service_healthy

services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: haulage
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-haulage}
    volumes:
      - jobs:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: on its first start the image runs a passing server that has only a socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=haulage]
      interval: 2s
      retries: 30
    restart: unless-stopped
    stop_grace_period: 30s

  redis:
    image: redis:7-alpine
    # It need keep nothing: the database knows every job, and lost messages are sent again.
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 30
    restart: unless-stopped

  migrate:
    <<: *haulage
    command: [haulage, migrate]
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *haulage
    command: [haulage, api, --host, 0.0.0.0, --port, "8000"]
    ports:
      - "127.0.0.1:${HAULAGE_PORT:-8000}:8000"
    depends_on: *after-migration
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import http.client as h; c = h.HTTPConnection('127.0.0.1:8000');
          c.request('GET', '/healthz'); assert c.getresponse().status == 200
      interval: 5s
      timeout: 5s
      start_period: 30s
    restart: unless-stopped
    stop_grace_period: 15s

  worker:
    <<: *haulage
    command: [haulage, worker, --workers, "2"]
    depends_on: *after-migration
    healthcheck:
      test: [CMD, haulage, worker, --check]
      interval: 5s
      timeout: 5s
      start_period: 60s
    restart: unless-stopped
    # A worker needs up to 5 s to save its jobs' plans and hand them back.
    stop_grace_period: 15s

volumes:
  jobs:
