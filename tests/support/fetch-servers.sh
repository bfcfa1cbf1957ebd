#!/bin/sh
# Unpacks Debian's Mosquitto and InfluxDB into .tools, where they are not installed. Needs no root, and changes
# nothing outside .tools. Package names given as arguments are fetched whether they are installed or not.
set -eu
tools=$PWD/.tools
PATH=$PATH:/usr/sbin:/usr/local/sbin:$tools/bin

packages=$*
if [ -z "$packages" ]; then
    command -v mosquitto >/dev/null || packages=mosquitto
    command -v influxd >/dev/null || packages="$packages influxdb"
fi
[ -n "$packages" ] || exit 0
if ! command -v apt-get >/dev/null; then
    echo "Missing, and there is no apt-get to fetch them with: $packages" >&2
    exit 1
fi

apt() {
    apt-get -qq -o Dir::State::Lists="$tools/apt/lists" -o Dir::Cache="$tools/apt" -o Debug::NoLocking=true \
        -o APT::Sandbox::User="$(id -un)" "$@"
}
echo "Fetching into .tools: $packages"
mkdir -p "$tools/apt/lists/partial" "$tools/apt/archives/partial" "$tools/bin"
apt update
status=0
for package in $packages; do
    apt install --yes --download-only --reinstall --no-install-recommends "$package" || status=1
done
find "$tools/apt/archives" -name '*.deb' -exec dpkg-deb --extract {} "$tools/root" \;
rm -rf "$tools/apt"

for program in sbin/mosquitto bin/mosquitto_passwd bin/influxd; do
    [ -x "$tools/root/usr/$program" ] || continue
    cat >"$tools/bin/${program#*/}" <<WRAPPER
#!/bin/sh
root=\$(dirname "\$0")/../root
libraries=\$(printf '%s:' "\$root"/usr/lib/*-linux-* "\$root"/lib/*-linux-*)\$root/usr/lib
LD_LIBRARY_PATH=\$libraries exec "\$root/usr/$program" "\$@"
WRAPPER
    chmod +x "$tools/bin/${program#*/}"
done
exit $status
