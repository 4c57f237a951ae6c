# Kafka, a worker, a feed of invented customers, Prometheus and Grafana, all on this machine's loopback:
#   export STREAM_ER_TOKEN=$(openssl rand -hex 24)
#   docker compose --file deploy/compose.yaml up --build
name: stream-er

x-stream-er: &stream-er
  build: ..
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.1.1
    hostname: kafka
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://kafka:19092,OUTSIDE://kafka:9092,CONTROLLER://kafka:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"

  # Trains a model on a sample, once.
  init:
    <<: *stream-er
    entrypoint: [with-kernels, sh, -ec]
    command:
      - |
        test -f /data/config.toml && exit
        python /example/feed.py 1500 > /tmp/sample.jsonl
        stream-er init /tmp/sample.jsonl --output /data/config.toml
    volumes: ["worker:/data", "./example:/example:ro"]
    healthcheck: {disable: true}

  worker:
    <<: *stream-er
    command: [worker, --broker-wait, inf]
    environment:
      STREAM_ER_BROKERS: kafka:19092
      STREAM_ER_CONFIG: /data/config.toml
      STREAM_ER_HTTP_ADVERTISE: http://worker:8080
      STREAM_ER_TOKEN: ${STREAM_ER_TOKEN:?set STREAM_ER_TOKEN, which is the password of the page}
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["worker:/data"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/readyz')"]
      interval: 3s
      start_period: 5m
    stop_grace_period: 40s
    restart: unless-stopped
    depends_on:
      kafka: {condition: service_started}
      init: {condition: service_completed_successfully}

  feed:
    <<: *stream-er
    entrypoint: [sh, -ec]
    command: ["python /example/feed.py 100000 | stream-er send - --brokers kafka:19092 --rate 5"]
    volumes: ["./example:/example:ro"]
    healthcheck: {disable: true}
    init: true
    depends_on:
      worker: {condition: service_healthy}

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_ADMIN_PASSWORD: ${STREAM_ER_TOKEN:?set STREAM_ER_TOKEN, which is the password of the page}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/stream-er.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on: [prometheus]

volumes:
  kafka:
  worker:
  prometheus:
