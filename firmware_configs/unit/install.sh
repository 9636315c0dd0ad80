#!/bin/sh
# Installs this bundle's unit on Raspberry Pi OS or Debian:  sudo sh install.sh
# Run it again at any time, to repair or to update. It never touches records or video.
# It needs the internet only for packages that are not there yet.
set -eu
cd "$(dirname "$0")"
umask 022

unit='@UNIT@'
wheel=@WHEEL@
packages='python3-venv python3-gpiozero systemd-timesyncd @CAMERA_PACKAGES@'
root=${DESTDIR:-}  # for trying the script: files go under this folder

fail() {
    echo "error: $1" >&2
    exit 2
}

put() {
    install -D -m 644 "$1" "$root$2"
}

install_packages() {
    missing=
    for package in $packages; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing="$missing $package"
    done
    [ -n "$missing" ] || return 0
    apt-get update
    # shellcheck disable=SC2086
    DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $missing
}

add_user() {
    getent passwd smoltwatch >/dev/null || useradd --system --user-group \
        --home-dir /var/lib/smoltwatch --shell /usr/sbin/nologin smoltwatch
    for group in video dialout gpio; do
        if getent group "$group" >/dev/null; then usermod -aG "$group" smoltwatch; fi
    done
    mkdir -p "$root/var/lib/smoltwatch"
    chown smoltwatch:smoltwatch "$root/var/lib/smoltwatch"
}

install_program() {
    venv=$root/opt/smoltwatch
    # picamera2 comes from the system, since it must match the system's libcamera.
    [ -x "$venv/bin/pip" ] || python3 -m venv --system-site-packages "$venv"
    "$venv/bin/pip" install --no-cache-dir --prefer-binary "./$wheel"
    # pip skips a wheel whose version it has, though the code may be newer.
    "$venv/bin/pip" install --no-cache-dir --no-index --no-deps --force-reinstall "./$wheel"
    mkdir -p "$root/usr/local/bin"
    ln -sf /opt/smoltwatch/bin/smoltwatch "$root/usr/local/bin/smoltwatch"
}

install_site() {
    etc=$root/etc/smoltwatch
    if [ -f "$etc/site.toml" ] && ! cmp -s site.toml "$etc/site.toml"; then
        cp "$etc/site.toml" "$etc/site.toml.old"
        echo "The site file has changed. The last one is kept as /etc/smoltwatch/site.toml.old."
    fi
    put site.toml /etc/smoltwatch/site.toml
    rm -rf "$etc/credentials"
    (umask 077 && cp -R credentials "$etc/credentials")
    chown -R root:smoltwatch "$etc/credentials"
    chmod -R u=rwX,g=rX,o= "$etc/credentials"
}

install_settings() {
    put smoltwatch-unit.service /etc/systemd/system/smoltwatch-unit.service
    put smoltwatch-reboot.path /etc/systemd/system/smoltwatch-reboot.path
    put smoltwatch-reboot.service /etc/systemd/system/smoltwatch-reboot.service
    put 99-smoltwatch.rules /etc/udev/rules.d/99-smoltwatch.rules
    put journald.conf /etc/systemd/journald.conf.d/smoltwatch.conf
    put timesyncd.conf /etc/systemd/timesyncd.conf.d/smoltwatch.conf
    put watchdog.conf /etc/systemd/system.conf.d/smoltwatch.conf
    boot=$root/boot/firmware
    if [ -f "$boot/config.txt" ]; then
        cp boot-config.txt "$boot/smoltwatch.txt"
        grep -qx 'include smoltwatch.txt' "$boot/config.txt" ||
            printf '\n[all]\ninclude smoltwatch.txt\n' >>"$boot/config.txt"
    fi
}

[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "run it as root: sudo sh $0"
python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    fail "this needs Python 3.11 or later; write the card with a current Raspberry Pi OS"

install_packages
add_user
install_program
install_site
install_settings
systemctl enable smoltwatch-unit smoltwatch-reboot.path systemd-timesyncd
sync
if [ -d "$root/run/systemd/system" ]; then
    systemctl daemon-reload
    systemctl start smoltwatch-reboot.path
    udevadm control --reload
    udevadm trigger --subsystem-match=tty --subsystem-match=video4linux
    systemctl restart smoltwatch-unit ||
        fail "the unit did not start; see why with: journalctl -u smoltwatch-unit -n 20"
fi

echo "Unit $unit is installed. After a first install, reboot. To check it:"
echo "  sudo -u smoltwatch smoltwatch doctor --name $unit"
