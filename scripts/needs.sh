# Functions that install what the other scripts need, if it is missing. Source it from the root.

VENV=target/venv

# install_packages PACKAGE...: installs Debian packages.
install_packages() {
    local sudo=
    if ! command -v apt-get >/dev/null; then
        echo "please install what Debian calls: $*" >&2
        return 1
    fi
    [ "$(id -u)" = 0 ] || sudo=sudo
    $sudo apt-get update -qq
    $sudo apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# need COMMAND PACKAGE...: installs the packages unless the command is there.
need() {
    command -v "$1" >/dev/null || install_packages "${@:2}"
}

# python_packages NAME...: installs them into $VENV.
python_packages() {
    need python3 python3 python3-venv
    [ -x "$VENV/bin/pip" ] || python3 -m venv "$VENV"
    "$VENV/bin/pip" install -q --disable-pip-version-check "$@"
}

# Pinned, since new versions bring new rules.
python_tools() {
    python_packages 'ruff==0.17.*' 'mypy==2.5.*' numpy
}

# Sets QEMU to the words that run qemu-system-arm. If it is missing, its packages are unpacked under
# target/ and not installed, as installing can remove a newer qemu-utils.
need_qemu() {
    local root=$PWD/target/qemu
    QEMU=(qemu-system-arm)
    ! command -v qemu-system-arm >/dev/null || return 0
    if [ ! -e "$root/unpacked" ]; then
        install_packages
        mkdir -p "$root"
        apt-get install -s --no-install-recommends qemu-system-arm | awk '$1 == "Inst" {print $2}' |
            (cd "$root" && xargs apt-get download -qq 2>/dev/null)
        for package in "$root"/*.deb; do dpkg -x "$package" "$root"; done
        rm "$root"/*.deb
        touch "$root/unpacked"
    fi
    local libraries=lib/$(uname -m)-linux-gnu
    QEMU=(env "LD_LIBRARY_PATH=$root/usr/$libraries:$root/$libraries" "$root/usr/bin/qemu-system-arm")
}
