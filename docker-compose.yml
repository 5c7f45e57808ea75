# Set LIFECAST_API_KEYS and POSTGRES_PASSWORD, then: docker compose up --build --scale worker=4
x-lifecast: &lifecast
  build: .
  init: true
  restart: unless-stopped
  # A stop may take LIFECAST_STOP_SECONDS and 10 more.
  stop_grace_period: 30s
  depends_on:
    database:
      condition: service_healthy

x-store: &store
  LIFECAST_DATABASE_URL: postgresql://lifecast@database:5432/lifecast
  PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}

services:
  api:
    <<: *lifecast
    command: ["serve", "--workers", "2", "--job-workers", "0"]
    environment:
      <<: *store
      LIFECAST_API_KEYS: ${LIFECAST_API_KEYS:?choose one or more keys, separated by commas}
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *lifecast
    command: ["worker", "--job-workers", "1"]
    environment: *store
    # The image's check asks the API. Live workers are counted at /readyz and /metrics.
    healthcheck:
      disable: true
    deploy:
      replicas: 2

  database:
    image: postgres:15.15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: lifecast
      POSTGRES_DB: lifecast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - jobs:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "lifecast"]
      interval: 2s
      retries: 30

volumes:
  jobs:
