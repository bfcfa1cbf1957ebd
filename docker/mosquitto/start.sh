#!/bin/sh
# Start the broker in its data folder, with the passwords of the environment.
set -eu
here=$(dirname "$0")
umask 077
cat >passwords <<END
twin:${MQTT_TWIN_PASSWORD:?}
gateway:${MQTT_GATEWAY_PASSWORD:?}
reader:${MQTT_READER_PASSWORD:?}
END
mosquitto_passwd -U passwords
cat "$here/acl" >acl # Mosquitto wants to own the file
exec mosquitto -c "$here/mosquitto.conf"
