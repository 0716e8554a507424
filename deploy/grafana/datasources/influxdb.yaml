apiVersion: 1
datasources:
  - name: InfluxDB
    uid: surgewise-influxdb
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: grafana
    jsonData:
      dbName: surgewise
    secureJsonData:
      password: $INFLUX_READ_PASSWORD
