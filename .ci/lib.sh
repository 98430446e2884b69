# Shared by the scripts beside it.

# Runs a command under a heading with the time so far.
step() {
    printf '\n== [%d s] %s\n' "$SECONDS" "$*"
    "$@"
}

# Installs those of the named Debian packages that are missing.
need() {
    local package missing=() sudo=()
    for package; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    [ "${#missing[@]}" -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}
