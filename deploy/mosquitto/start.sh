#!/bin/sh
# Starts the broker with two logins: `tickcast`, and `plant` for devices and automations.
set -eu

umask 077
printf 'tickcast:%s\nplant:%s\n' "$TICKCAST_MQTT_PASSWORD" "$PLANT_MQTT_PASSWORD" \
    >/mosquitto/data/passwords
mosquitto_passwd -U /mosquitto/data/passwords
exec mosquitto -c /mosquitto/config/mosquitto.conf
