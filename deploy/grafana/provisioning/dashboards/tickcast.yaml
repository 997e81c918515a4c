apiVersion: 1

providers:
  - name: tickcast
    folder: tickcast
    type: file
    options: {path: /etc/grafana/dashboards}
