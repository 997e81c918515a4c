#!/bin/sh
# Writes .env beside this script, with a random value for each secret that compose.yaml requires.
set -eu
cd "$(dirname "$0")"

if [ -e .env ]; then
    echo "$PWD/.env exists already. InfluxDB and Grafana keep their first passwords." >&2
    exit 1
fi

umask 077
{
    for name in $(sed -n 's/.*${\([A-Z_]*\):?.*/\1/p' compose.yaml | sort -u); do
        echo "$name=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')"
    done
    echo "# 0.0.0.0 opens the broker, or the page and Grafana, to the network."
    echo "MQTT_ADDRESS=127.0.0.1"
    echo "WEB_ADDRESS=127.0.0.1"
} >.env
echo "Wrote $PWD/.env"
