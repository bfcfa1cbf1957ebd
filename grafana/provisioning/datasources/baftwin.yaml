# Grafana fills in the variables from its environment. The account need only read: see docs/guides/console.md.
apiVersion: 1
datasources:
  - name: baftwin
    uid: baftwin
    type: influxdb
    access: proxy
    url: $INFLUXDB_URL
    basicAuth: true
    basicAuthUser: $INFLUXDB_USERNAME
    jsonData:
      version: InfluxQL
      dbName: $INFLUXDB_DATABASE
      httpMode: GET
    secureJsonData:
      basicAuthPassword: $INFLUXDB_PASSWORD
