# Start it with docker/stack, which writes the secrets into docker/.env. See docs/guides/deploy.md.
name: baftwin

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-baftwin: &baftwin
  <<: *service
  build:
    context: ..
    dockerfile: docker/Dockerfile
    target: twin
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]

services:
  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    user: mosquitto
    cap_drop: [ALL]
    working_dir: /mosquitto/data
    entrypoint: [sh, /mosquitto/config/start.sh]
    environment:
      MQTT_TWIN_PASSWORD: ${MQTT_TWIN_PASSWORD:?run docker/stack}
      MQTT_GATEWAY_PASSWORD: ${MQTT_GATEWAY_PASSWORD:?run docker/stack}
      MQTT_READER_PASSWORD: ${MQTT_READER_PASSWORD:?run docker/stack}
    ports:
      - "${MQTT_ADDRESS:-127.0.0.1:1883}:1883"
    volumes:
      - ./mosquitto:/mosquitto/config:ro,z
      - mosquitto:/mosquitto/data
    stop_grace_period: 1m # it saves its queue as it stops

  influxdb:
    <<: *service
    image: influxdb:2.9.1
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: baftwin
      DOCKER_INFLUXDB_INIT_BUCKET: baftwin
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?run docker/stack}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUXDB_ADMIN_TOKEN:?run docker/stack}
      INFLUXDB_TWIN_PASSWORD: ${INFLUXDB_TWIN_PASSWORD:?run docker/stack}
      INFLUXDB_GRAFANA_PASSWORD: ${INFLUXDB_GRAFANA_PASSWORD:?run docker/stack}
      INFLUXD_REPORTING_DISABLED: "true"
    ports:
      - "${INFLUXDB_ADDRESS:-127.0.0.1:8086}:8086"
    volumes:
      - ./influxdb:/docker-entrypoint-initdb.d:ro,z
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
    healthcheck: # names the port, since the set-up runs a server on another
      test: [CMD, influx, ping, --host, "http://127.0.0.1:8086"]
      interval: 10s
      start_period: 5m
    stop_grace_period: 1m

  twin:
    <<: *baftwin
    labels:
      baftwin.configuration: ${SITE_CHECKSUM:-} # so that a changed file restarts the twin
    environment:
      BAFTWIN_HTTP__TOKEN: ${HTTP_TOKEN:?run docker/stack}
      BAFTWIN_MQTT__PASSWORD: ${MQTT_TWIN_PASSWORD:?run docker/stack}
      BAFTWIN_INFLUXDB__URL: http://influxdb:8086
      BAFTWIN_INFLUXDB__DATABASE: baftwin
      BAFTWIN_INFLUXDB__USERNAME: twin
      BAFTWIN_INFLUXDB__PASSWORD: ${INFLUXDB_TWIN_PASSWORD:?run docker/stack}
    ports:
      - "${HTTP_ADDRESS:-127.0.0.1:8000}:8000"
    volumes:
      - ./${SITE:-plant}:/etc/baftwin:ro,z
      - store:/var/lib/baftwin
      - solver:/var/cache/baftwin
    depends_on: [mosquitto, influxdb] # it need not wait for either
    stop_grace_period: 1m

  grafana:
    <<: *service
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: grafana
      args:
        SITE: ${SITE:-plant}
    cap_drop: [ALL]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run docker/stack}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:?run docker/stack}
      GF_SECURITY_DISABLE_GRAVATAR: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/baftwin/baftwin-plant.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      INFLUXDB_URL: http://influxdb:8086
      INFLUXDB_DATABASE: baftwin
      INFLUXDB_USERNAME: grafana
      INFLUXDB_PASSWORD: ${INFLUXDB_GRAFANA_PASSWORD:?run docker/stack}
    ports:
      - "${GRAFANA_ADDRESS:-127.0.0.1:3000}:3000"
    volumes:
      - grafana:/var/lib/grafana
    depends_on:
      influxdb:
        condition: service_healthy

  plant:
    <<: *baftwin
    profiles: [simulated]
    command: [plant, --config, /etc/baftwin/plant.toml]
    environment:
      BAFTWIN_MQTT__USERNAME: gateway
      BAFTWIN_MQTT__PASSWORD: ${MQTT_GATEWAY_PASSWORD:?run docker/stack}
    volumes:
      - ./simulated:/etc/baftwin:ro,z
      - solver:/var/cache/baftwin
    healthcheck: # in place of the image's, which asks the twin's API
      test: [CMD, "true"]
      interval: 10s
    depends_on:
      twin:
        condition: service_healthy # the broker keeps nothing for a twin that has never subscribed

volumes:
  grafana:
  influxdb:
  influxdb-config:
  mosquitto:
  solver:
  store:
