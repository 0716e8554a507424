apiVersion: 1
providers:
  - name: surgewise
    type: file
    options:
      path: /etc/grafana/provisioning/dashboards
