#!/usr/bin/env bash
# Installs, upgrades, rolls back or removes the primawave service on Raspberry Pi OS or Debian.
# Each release has a Python environment of its own. No step touches the configuration, latches or history.
set -euo pipefail
umask 022

usage() {
    cat <<'END'
usage: sudo systemd/install.sh [install|rollback|remove] [options]

  install           install this checkout, or upgrade to it (the default)
  rollback          go back to the release before the last upgrade
  remove            stop the service and remove the software, keeping configuration and history

  --config FILE     also put FILE in place as /etc/primawave/node.toml
  --source WHAT     install a wheel, another folder or a git URL instead of this checkout
  --prefix FOLDER   lay the files out under FOLDER, and leave this computer's users and services alone
END
}

fail() {
    echo "install.sh: $*" >&2
    exit 2
}

here=$(cd "$(dirname "$0")" && pwd)
action=install source=$(dirname "$here") new_config="" prefix=""
while [ $# -gt 0 ]; do
    case $1 in
    install | rollback | remove) action=$1 ;;
    --config | --source | --prefix)
        [ -n "${2:-}" ] || fail "$1 needs a value (see --help)"
        case $1 in
        --config) new_config=$2 ;;
        --source) source=$2 ;;
        --prefix) prefix=$(realpath -m -- "$2") ;;
        esac
        shift
        ;;
    -h | --help) usage && exit 0 ;;
    *) fail "unknown argument $1 (see --help)" ;;
    esac
    shift
done

home=$prefix/opt/primawave
etc=$prefix/etc/primawave
config=$etc/node.toml
units=$prefix/etc/systemd/system
rules=$prefix/etc/udev/rules.d/70-primawave.rules
watchdog=$prefix/etc/systemd/system.conf.d/primawave-watchdog.conf
command=$prefix/usr/local/bin/primawave
python=${PYTHON:-python3}
if [ -z "$prefix" ]; then
    [ "$(id -u)" = 0 ] || fail "run it with sudo"
    systemctl=systemctl
else
    systemctl=${SYSTEMCTL:-true}
fi

prepare_system() {
    case $(dpkg --print-architecture) in
    armhf | armel | i386) fail "this is a 32-bit system: write 64-bit Raspberry Pi OS to the card" ;;
    esac
    local packages=(python3-venv)
    # lgpio has no wheel for newer Pythons, where Raspberry Pi OS's own package stands in.
    if apt-cache show python3-lgpio >/dev/null 2>&1; then packages+=(python3-lgpio); fi
    if ! dpkg --status "${packages[@]}" >/dev/null 2>&1; then
        apt-get update -qq
        apt-get install -y -qq "${packages[@]}"
    fi
    for group in primawave dialout gpio spi audio; do groupadd --system --force "$group"; done
    id primawave >/dev/null 2>&1 ||
        useradd --system --gid primawave --groups dialout,gpio,spi,audio --no-create-home \
            --home-dir /var/lib/primawave --shell /usr/sbin/nologin primawave
    if [ "${SUDO_USER:-root}" != root ]; then usermod --append --groups primawave "$SUDO_USER"; fi
}

prepare_folders() {
    local group=() owner=()
    [ -n "$prefix" ] || { group=(-g primawave) && owner=(-o primawave); }
    mkdir -p "$home/releases"
    install -d -m 2750 "${group[@]}" "$etc"
    install -d -m 0750 "${group[@]}" "${owner[@]}" "$prefix/var/lib/primawave"
    # So that the default state_dir, "state", leads to the one folder that the service may write.
    [ -e "$etc/state" ] || ln -sfn ../../var/lib/primawave "$etc/state"
}

build() {
    case $source in *://*) source=git+${source#git+} ;; *) source=$(realpath -- "$source") ;; esac
    "$python" -m venv --system-site-packages "$1"
    "$1/bin/python" -m pip install --quiet --disable-pip-version-check --ignore-installed \
        --no-warn-conflicts --only-binary :all: "$source" ||
        fail "could not install $source, so nothing was changed"
    cp -r "$here" "$1/systemd"
}

# A release that cannot read the site's files must not replace one that can.
accepts_config() {
    [ ! -e "$config" ] || "$1/bin/primawave" run "$config" --dry-run >/dev/null
}

point() {
    ln -sfn "$2" "$1.new" && mv -T "$1.new" "$1"
}

activate() {
    point "$home/current" "$1" &&
        install -D -m 644 -t "$units" "$1"/systemd/*.service &&
        install -D -m 644 "$1/systemd/70-primawave.rules" "$rules" &&
        install -D -m 644 "$1/systemd/hardware-watchdog.conf" "$watchdog" &&
        mkdir -p "$(dirname "$command")" && point "$command" "$home/current/bin/primawave" || return
    if [ -z "$prefix" ]; then
        udevadm control --reload && udevadm trigger --action=add -s tty -s usb-serial -s gpio -s spidev -s iio
        sync
    fi
    "$systemctl" daemon-reload &&
        "$systemctl" enable --quiet primawave.service &&
        "$systemctl" restart primawave.service &&
        "$systemctl" try-restart primawave-regional.service
}

restore_config() {
    [ -z "$new_config" ] || { rm -f "$config" && { [ ! -e "$config.old" ] || cp -p "$config.old" "$config"; }; }
}

do_install() {
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "Python 3.11 or later is needed: use Raspberry Pi OS Bookworm or later"
    [ -z "$new_config" ] || [ -f "$new_config" ] || fail "$new_config: no such file"
    [ ! "$new_config" -ef "$config" ] || new_config=""
    [ -n "$prefix" ] || prepare_system
    prepare_folders
    local old
    old=$(readlink "$home/current" || true)
    release=$(mktemp -d "$home/releases/$(date -u +%Y%m%dT%H%M%S)-XXXX")
    trap '[ "$release" -ef "$home/current" ] || rm -rf "$release"' EXIT
    chmod 755 "$release"
    echo "Installing into $release"
    build "$release"
    if [ -n "$new_config" ]; then
        rm -f "$config.old"
        [ ! -e "$config" ] || cp -p "$config" "$config.old"
        install -m 640 "$new_config" "$config"
    fi
    accepts_config "$release" || { restore_config && fail "the configuration was refused, so nothing was changed"; }
    if ! activate "$release"; then
        [ -n "$old" ] || fail "the service did not start: see journalctl -u primawave"
        restore_config
        activate "$old" || fail "neither release starts: see journalctl -u primawave"
        fail "the new release did not start, so the old one is back: see journalctl -u primawave"
    fi
    [ -z "$old" ] || point "$home/previous" "$old"
    for folder in "$home"/releases/*; do
        [ "$folder" -ef "$release" ] || [ "$folder" -ef "$home/previous" ] || rm -rf "$folder"
    done
    echo "$("$command" --version) is installed."
    if [ -e "$config" ]; then
        echo "See how it is: sudo primawave status"
    else
        echo "Next: sudo primawave init $config && sudo systemctl start primawave"
    fi
}

do_rollback() {
    local old new
    old=$(readlink "$home/previous") || fail "there is no earlier release to go back to"
    new=$(readlink "$home/current")
    accepts_config "$old" || fail "the earlier release refuses the configuration, so nothing was changed"
    if ! activate "$old"; then
        activate "$new" || fail "neither release starts: see journalctl -u primawave"
        fail "the earlier release did not start, so the newer one is back: see journalctl -u primawave"
    fi
    point "$home/previous" "$new"
    echo "Back at $("$command" --version) ($(basename "$old"))."
}

do_remove() {
    [ ! -e "$units/primawave.service" ] || "$systemctl" disable --now primawave.service primawave-regional.service
    rm -rf "$home" "$units"/primawave{,-regional}.service "$rules" "$watchdog" "$command"
    "$systemctl" daemon-reload
    echo "Removed. The configuration is still in $etc, and the history in $prefix/var/lib/primawave."
}

"do_$action"
