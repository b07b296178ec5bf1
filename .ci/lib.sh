# shellcheck shell=bash
# Shell functions that the CI scripts share. Source this file from the root.

# need_debian PKG...: installs those of the Debian packages that are missing.
need_debian() {
    local package missing=() as_root=()
    for package in "$@"; do
        if [[ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" != installed ]]; then
            missing+=("$package")
        fi
    done
    ((${#missing[@]} > 0)) || return 0
    ((EUID == 0)) || as_root=(sudo)
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    "${apt[@]}" update
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
}

# cross_cargo TARGET COMMAND [ARG...]: runs cargo for a bare-metal target.
cross_cargo() {
    "$(dirname "${BASH_SOURCE[0]}")/../npu/firmware/cross-cargo" "$@"
}
