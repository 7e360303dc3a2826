# Spoor and TimescaleDB in the place of SkyWalking's OAP, Elasticsearch and UI, on the same ports:
#
#   SPOOR_UI_PASSWORD=choose-one docker compose up
#
# Agents that report to oap:11800 need no change. Set SPOOR_TOKEN if others can reach this machine.

services:
  spoor:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 30s
    depends_on:
      timescaledb:
        condition: service_healthy
    environment:
      SPOOR_DATABASE_URL: postgres://spoor@timescaledb/spoor
      # Here it may hold characters that a URL cannot.
      PGPASSWORD: ${DATABASE_PASSWORD:-spoor}
      SPOOR_UI_PASSWORD: ${SPOOR_UI_PASSWORD:?choose a password for the user admin}
      SPOOR_TOKEN: ${SPOOR_TOKEN:-}
      SPOOR_RETENTION: ${SPOOR_RETENTION:-}
      # For UAV's switches and, with the port below, its monitor agents.
      # SPOOR_UAV_NETWORKS: 10.0.0.0/8,172.16.0.0/12
      # SPOOR_UAV_MQ_PORT: 9876
      # SPOOR_UAV_MQ_ADDRESS: spoor.example.com:9876
      # With the volume below, your alarm rules come along.
      # SPOOR_ALARM_SETTINGS: /etc/spoor/alarm-settings.yml
    volumes:
      - spool:/var/lib/spoor
      # - ./alarm-settings.yml:/etc/spoor/alarm-settings.yml:ro
    ports:
      - "8080:8088" # the web interface, where SkyWalking's was
      - "8088:8088" # the web interface, on Spoor's own port
      - "11800:11800" # SkyWalking gRPC
      - "12800:12800" # SkyWalking HTTP
      - "4317:4317" # OTLP gRPC
      - "4318:4318" # OTLP HTTP
      - "12900:12900" # UAV
      # - "9876:9876" # UAV's monitor agents
    networks:
      default:
        aliases: [oap]

  # No port of the database is published.
  timescaledb:
    image: timescale/timescaledb:latest-pg17
    restart: unless-stopped
    shm_size: 256m
    environment:
      POSTGRES_USER: spoor
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:-spoor}
      POSTGRES_DB: spoor
      TIMESCALEDB_TELEMETRY: "off"
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, spoor]
      interval: 2s
      retries: 30

volumes:
  spool:
  database:
