apiVersion: 1
providers:
  - name: baftwin
    folder: baftwin
    type: file
    options:
      path: /etc/grafana/provisioning/dashboards/baftwin
