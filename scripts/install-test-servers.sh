#!/bin/sh
# Installs the Debian packages that the end-to-end tests run. Where that fails, those tests skip
# (or fail, with CI=true), so this script only reports.
PATH="$PATH:/usr/sbin"
missing=""
for pair in mosquitto:mosquitto influxd:influxdb chromium:chromium openssl:openssl \
    systemd-analyze:systemd docker-compose:docker-compose; do
    command -v "${pair%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
[ -z "$missing" ] && exit 0

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Runlevel 1 keeps the packages from starting their services: the tests run their own copies.
# shellcheck disable=SC2086
command -v apt-get >/dev/null && as_root apt-get update -qq &&
    as_root env DEBIAN_FRONTEND=noninteractive RUNLEVEL=1 \
        apt-get install -qq --yes --no-install-recommends $missing >/dev/null ||
    echo "Could not install:$missing. The tests that need them will say so." >&2
