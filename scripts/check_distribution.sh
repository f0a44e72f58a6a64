#!/bin/bash
# Runs the README's two commands, `make demo` and `make test`, on the last commit in a bare Debian or Ubuntu.
set -euo pipefail

usage() {
    cat >&2 <<END
Usage: sudo $0 SUITE [--mirror URL] [--keep FOLDER] [-- COMMAND...]
  SUITE          a release that debootstrap knows, such as bookworm (Debian 12) or trixie (Debian 13)
  --mirror URL   where its packages come from; by default, where this machine's own do
  --keep FOLDER  make the system there and keep it, or use the one that an earlier run left there
  COMMAND        run this in the checkout there, instead of the two commands
END
    exit 2
}

fail() {
    echo "$*" >&2
    exit 1
}

script=$(realpath "$0")
checkout=$(dirname "$(dirname "$script")")
source "$checkout/scripts/apt.sh"
arguments=("$@")
suite="" mirror="" root="" command=(sh -c 'make demo && make test')
while [ $# -gt 0 ]; do
    case $1 in
    --mirror) [ -n "${2:-}" ] || usage; mirror=$2; shift 2 ;;
    --keep) [ -n "${2:-}" ] || usage; root=$(realpath -m "$2"); shift 2 ;;
    --) [ $# -gt 1 ] || usage; command=("${@:2}"); break ;;
    -*) usage ;;
    *) [ -z "$suite" ] || usage; suite=$1; shift ;;
    esac
done
[ -n "$suite" ] || usage
[ "$(id -u)" -eq 0 ] || fail "debootstrap and chroot need root; run this with sudo."

# All mounts and processes live in namespaces of their own and go with them, however the run ends.
# The folder is deleted from outside, where nothing was ever mounted in it.
if [ $$ -ne 1 ] || [ -z "${RELDEC_ROOT:-}" ]; then
    apt_install debootstrap git
    [ -e "/usr/share/debootstrap/scripts/$suite" ] || fail "debootstrap knows no release called $suite."
    if [ -z "$root" ]; then
        # Not /tmp, which is often small or forbids device files.
        root=$(mktemp -d "${TMPDIR:-/var/tmp}/reldec-$suite.XXXXXX")
        trap 'rm -rf --one-file-system "$root"' EXIT
    fi
    RELDEC_ROOT=$root unshare --mount --pid --kill-child --mount-proc "$script" "${arguments[@]}"
    echo "Passed on $suite (${SECONDS} s)."
    exit
fi
root=$RELDEC_ROOT
trap 'exit 130' INT # the first process of a namespace ignores a signal that it has no handler for
marker=$root/etc/reldec-suite
environment=(HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin:/sbin:/bin)

inside() {
    env -i "${environment[@]}" "$(command -v chroot)" "$root" "$@"
}

own_mirror() {
    local release
    release=$(. /etc/os-release && echo "${VERSION_CODENAME:-}")
    apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $release" "Component: main" | sed -n 1p
}

bootstrap() {
    if [ -e "$marker" ]; then
        [ "$(<"$marker")" = "$suite" ] || fail "$root holds $(<"$marker"), not $suite."
        return
    fi
    mkdir -p "$root"
    [ -z "$(ls -A "$root")" ] || fail "$root is neither empty nor a system that this script finished making."
    chmod 755 "$root"
    mirror=${mirror:-$(own_mirror)}
    [ -n "$mirror" ] || fail "apt names no mirror here; give one with --mirror."
    local components=main log
    # Ubuntu keeps GNU Radio in universe.
    if grep -q ubuntu "/usr/share/debootstrap/scripts/$suite"; then components=main,universe; fi
    echo "Making a bare $suite in $root"
    log=$(debootstrap --variant=minbase --components=$components --include=make,git,ca-certificates \
        "$suite" "$root" "$mirror" 2>&1) || fail "$(tail <<<"$log")"
    printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d" # packages start no services
    chmod +x "$root/usr/sbin/policy-rc.d"
    echo "$suite" >"$marker"
}

mount_system() {
    mount -t proc proc "$root/proc"
    mount -t sysfs -o ro sysfs "$root/sys"
    mount -t devpts -o newinstance,ptmxmode=666 devpts "$root/dev/pts"
    mount -t tmpfs shm "$root/dev/shm"
}

# lend FILE_OR_FOLDER [PLACE]: shows it read-only inside, at the same place unless another is given.
lend() {
    local place=$root${2:-$1}
    if mountpoint -q "$place"; then return; fi
    if [ -d "$1" ]; then mkdir -p "$place"; else mkdir -p "$(dirname "$place")" && touch "$place"; fi
    mount --bind -o ro "$1" "$place"
}

# Proxies and pip's settings, with the certificates, constraints and folders of packages that they name.
pass_on_network_settings() {
    local name value word words
    cp --remove-destination /etc/resolv.conf /etc/hosts "$root/etc/"
    for name in http_proxy https_proxy no_proxy HTTP_PROXY HTTPS_PROXY NO_PROXY; do
        [ -z "${!name:-}" ] || environment+=("$name=${!name}")
    done
    apt-config dump Acquire::http::Proxy Acquire::https::Proxy >"$root/etc/apt/apt.conf.d/99proxy"
    while IFS='=' read -r name value; do
        value=${value#\'} value=${value%\'} value=${value//\\n/ } name=${name##*.} name=${name//-/_}
        read -ra words <<<"$value"
        value=""
        for word in "${words[@]}"; do
            if [[ $word == file:///* && -d ${word#file://} ]]; then
                # An index links to packages beside it.
                lend "$(dirname "${word#file://}")" "/host$(dirname "${word#file://}")"
                word=file:///host${word#file://}
            elif [[ $word == /* && -e $word && $name != cache_dir && $name != log ]]; then
                lend "$word" "/host$word"
                word=/host$word
            fi
            value+=${value:+ }$word
        done
        environment+=("PIP_${name^^}=$value")
    done < <(pip_settings)
}

# A later line overrides an earlier one, so those from the environment come last.
pip_settings() {
    local settings
    settings=$(python3 -m pip config list 2>/dev/null) || settings=$(env | sed -n 's/^PIP_/:env:./p')
    grep '^global\.' <<<"$settings" || true
    grep '^install\.' <<<"$settings" || true
    grep '^:env:\.' <<<"$settings" || true
}

# A kept system also keeps its .venv and its compiled kernels, which `make` brings up to date.
copy_checkout() {
    git -c safe.directory="$checkout" -C "$checkout" bundle create --quiet "$root/tmp/checkout.bundle" HEAD
    inside sh -ec '[ -d /work/checkout ] || git init --quiet -b main /work/checkout; cd /work/checkout
        git fetch --quiet /tmp/checkout.bundle HEAD; git reset --quiet --hard FETCH_HEAD; git log -1 --oneline'
    # Some tests read reference data from beside the checkout, and skip without it.
    if [ -d "$checkout/../shared" ]; then lend "$checkout/../shared" /work/shared; fi
}

bootstrap
mount_system
pass_on_network_settings
copy_checkout
inside env --chdir=/work/checkout "${command[@]}"
