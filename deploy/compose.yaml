# `sh make-env.sh` writes the passwords to .env. Then edit tickcast.toml and `docker compose up -d`.

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local} # It rotates, unlike the default.

services:
  tickcast:
    <<: *service
    build: {context: .., dockerfile: deploy/Dockerfile}
    depends_on: [mosquitto, influxdb]
    read_only: true
    tmpfs: [/tmp]
    stop_grace_period: 90s # It saves its models.
    environment:
      TICKCAST_HTTP_PASSWORD: ${TICKCAST_HTTP_PASSWORD:?run make-env.sh}
      TICKCAST_MQTT_PASSWORD: ${TICKCAST_MQTT_PASSWORD:?run make-env.sh}
      TICKCAST_INFLUXDB_PASSWORD: ${TICKCAST_INFLUXDB_PASSWORD:?run make-env.sh}
      TICKCAST_APPRISE_URL: ${TICKCAST_APPRISE_URL:-}
      TICKCAST_WEBHOOK_URL: ${TICKCAST_WEBHOOK_URL:-}
    ports: ["${WEB_ADDRESS:-127.0.0.1}:8300:8300"]
    volumes:
      - ./tickcast.toml:/etc/tickcast/tickcast.toml:ro
      - tickcast:/var/lib/tickcast

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    user: mosquitto
    command: [sh, /mosquitto/config/start.sh]
    environment:
      TICKCAST_MQTT_PASSWORD: ${TICKCAST_MQTT_PASSWORD:?run make-env.sh}
      PLANT_MQTT_PASSWORD: ${PLANT_MQTT_PASSWORD:?run make-env.sh}
    ports: ["${MQTT_ADDRESS:-127.0.0.1}:1883:1883"]
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data

  influxdb:
    <<: *service
    image: influxdb:1.11
    environment:
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_MONITOR_STORE_ENABLED: "false"
      INFLUXDB_DATA_QUERY_LOG_ENABLED: "false"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_HTTP_PPROF_ENABLED: "false"
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      # The image makes this database and these users at its first start.
      INFLUXDB_DB: tickcast
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${ADMIN_INFLUXDB_PASSWORD:?run make-env.sh}
      INFLUXDB_USER: tickcast
      INFLUXDB_USER_PASSWORD: ${TICKCAST_INFLUXDB_PASSWORD:?run make-env.sh}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${GRAFANA_INFLUXDB_PASSWORD:?run make-env.sh}
    ports: ["127.0.0.1:8086:8086"]
    volumes:
      - influxdb:/var/lib/influxdb

  grafana:
    <<: *service
    image: grafana/grafana:12.3.3
    depends_on: [influxdb]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${ADMIN_GRAFANA_PASSWORD:?run make-env.sh}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:?run make-env.sh}
      GF_SECURITY_DISABLE_GRAVATAR: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/forecast.json
      GRAFANA_INFLUXDB_PASSWORD: ${GRAFANA_INFLUXDB_PASSWORD:?run make-env.sh}
    ports: ["${WEB_ADDRESS:-127.0.0.1}:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  tickcast:
  mosquitto:
  influxdb:
  grafana:
