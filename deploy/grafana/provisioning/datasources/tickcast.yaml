apiVersion: 1

datasources:
  - name: tickcast
    uid: tickcast # The dashboards and rules find it by this.
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: grafana
    jsonData: {dbName: tickcast, httpMode: GET}
    secureJsonData: {password: $GRAFANA_INFLUXDB_PASSWORD}
