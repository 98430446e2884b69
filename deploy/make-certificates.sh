#!/bin/sh
# Makes a private certificate authority, and certificates for a broker and its clients, in the
# current folder. It replaces nothing, so run it again to add a client.
#
#     make-certificates.sh HOST [CLIENT]...
#
# HOST is the name or the IP address in the roles' --broker URL.
set -eu
[ $# -ge 1 ] || { echo "usage: $0 HOST [CLIENT]..." >&2; exit 2; }
umask 077

# certificate NAME DAYS [OPTION]... writes NAME.pem and NAME.key.
certificate() {
    name=$1 days=$2
    shift 2
    if [ -e "$name.pem" ] || [ -e "$name.key" ]; then
        echo "kept $name.pem"
        return
    fi
    # An empty configuration, since the system's own would mark every certificate as an authority.
    openssl req -config /dev/null -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
        -subj "/CN=$name" -days "$days" -keyout "$name.key" -out "$name.pem" "$@"
    chmod 644 "$name.pem"
    echo "wrote $name.pem and $name.key"
}

signed() {
    certificate "$1" 825 -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE \
        -addext "extendedKeyUsage=$2" -addext "subjectAltName=$3"
}

case $1 in
    *:*) host=IP:$1 ;;
    *[!0-9.]*) host=DNS:$1 ;;
    *) host=IP:$1 ;;
esac
shift

certificate ca 3650 -addext basicConstraints=critical,CA:TRUE -addext keyUsage=keyCertSign
signed broker serverAuth "$host"
for client; do
    signed "$client" clientAuth "DNS:$client"
done
