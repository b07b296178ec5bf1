# shellcheck shell=bash
# Shell functions that the CI scripts share. Source this file from the root.

# missing PKG...: prints those of the Debian packages that are not installed.
missing() {
    local package
    for package in "$@"; do
        [[ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" == installed ]] || echo "$package"
    done
}

apt_get() {
    local as_root=()
    ((EUID == 0)) || as_root=(sudo)
    # Checks run side by side, and `apt-get update` does not wait for another's lock.
    flock "${BASH_SOURCE[0]}" "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@"
}

# need_debian PKG...: installs those of the Debian packages that are missing.
need_debian() {
    local packages
    mapfile -t packages < <(missing "$@")
    ((${#packages[@]} > 0)) || return 0
    apt_get update
    apt_get install -y --no-install-recommends "${packages[@]}" >/dev/null
}

# need_backports PKG...: the same, from the release's backports on the mirror that apt already uses.
# The machine's own list of sources stays as it is.
need_backports() {
    local packages release mirror scratch
    mapfile -t packages < <(missing "$@")
    ((${#packages[@]} > 0)) || return 0
    apt_get update
    release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' "Origin: Debian" "Codename: $release" | sed -n 1p)
    scratch=$(mktemp -d)
    chmod 755 "$scratch"
    mkdir "$scratch/lists" "$scratch/none"
    printf 'deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] %s %s main\n' \
        "$mirror" "$release" "$mirror" "$release-backports" >"$scratch/sources.list"
    local options=(-o Dir::Etc::sourcelist="$scratch/sources.list" -o Dir::Etc::sourceparts="$scratch/none"
        -o Dir::State::lists="$scratch/lists")
    apt_get "${options[@]}" update
    apt_get "${options[@]}" install -y --no-install-recommends -t "$release-backports" "${packages[@]}" >/dev/null
    rm -rf "$scratch" 2>/dev/null || true
}

# build_debug ARG...: runs `cargo build`, unless .ci/run has built everything already. Each other choice of
# packages changes the features of their dependencies, and so would build most of them again.
build_debug() {
    [[ -n ${FWM_IS_BUILT-} ]] || cargo build --quiet --locked "$@"
}

# cross_cargo TARGET COMMAND [ARG...]: runs cargo for another target.
cross_cargo() {
    "$(dirname "${BASH_SOURCE[0]}")/../npu/firmware/cross-cargo" "$@"
}
