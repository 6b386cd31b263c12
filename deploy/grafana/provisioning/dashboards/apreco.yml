apiVersion: 1
providers:
  - name: apreco
    type: file
    options: {path: /etc/grafana/dashboards}
