#!/bin/sh
# Installs this bundle's unit on Raspberry Pi OS or Debian:  sudo sh install.sh
# Run it again at any time, to repair or to update. It never touches records or video.
# It needs the internet only for packages that are not there yet, or in the folder wheels.
set -eu
cd "$(dirname "$0")"
umask 022

unit='@UNIT@'
wheel=@WHEEL@
camera_packages='@CAMERA_PACKAGES@'
packages="python3-venv python3-gpiozero systemd-timesyncd $camera_packages"
root=${DESTDIR:-}  # for trying the script: files go under this folder

fail() {
    echo "error: $1" >&2
    exit 2
}

put() {
    install -D -m 644 "$1" "$root$2"
}

# is_python -eq 3.13, or is_python -ge 3.11
is_python() {
    minor=$(python3 -c 'import sys; print(sys.version_info.minor)')
    test "$minor" "$1" "${2#3.}"
}

check_system() {
    rewrite='write the card with Raspberry Pi OS Lite, 64-bit, Trixie or later'
    case $(dpkg --print-architecture) in
    arm64 | amd64) ;;
    *) fail "this system is 32-bit, and the video libraries are not built for that; $rewrite" ;;
    esac
    is_python -ge 3.11 || fail "this needs Python 3.11 or later; $rewrite"
    # Bookworm, with Python 3.11, has a picamera2 that cannot be loaded beside NumPy 2.
    [ -z "$camera_packages" ] || is_python -ge 3.13 ||
        fail "a Pi camera does not work on this release of the system; $rewrite"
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
    if [ -d wheels ] && [ "$(dpkg --print-architecture)" = arm64 ] && is_python -eq @PI_PYTHON@; then
        set -- --no-index --find-links wheels
    else
        set -- --only-binary :all:
    fi
    "$venv/bin/pip" install --no-cache-dir "$@" --requirement requirements.txt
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
    set -- @MODELS@
    for model; do put "$model" "/etc/smoltwatch/$model"; done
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
check_system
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
[ -z "$camera_packages" ] || "$root/opt/smoltwatch/bin/python" -c 'import picamera2' ||
    fail "picamera2 cannot be loaded, so the camera will not work; the lines above say why"

echo "Unit $unit is installed. After a first install, reboot. To check it:"
echo "  sudo -u smoltwatch smoltwatch doctor --name $unit"
