#!/bin/sh
# The image runs this once, on an empty volume. Neither the twin nor Grafana gets the administrator's token.
set -eu
bucket=$DOCKER_INFLUXDB_INIT_BUCKET_ID
org=$DOCKER_INFLUXDB_INIT_ORG

influx v1 dbrp create --org "$org" --bucket-id "$bucket" --db "$DOCKER_INFLUXDB_INIT_BUCKET" --rp autogen --default
influx v1 auth create --org "$org" --username twin --password "$INFLUXDB_TWIN_PASSWORD" \
    --read-bucket "$bucket" --write-bucket "$bucket"
influx v1 auth create --org "$org" --username grafana --password "$INFLUXDB_GRAFANA_PASSWORD" --read-bucket "$bucket"
