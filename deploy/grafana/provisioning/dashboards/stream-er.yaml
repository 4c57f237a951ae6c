apiVersion: 1
providers:
  - name: stream-er
    type: file
    options:
      path: /etc/grafana/dashboards
