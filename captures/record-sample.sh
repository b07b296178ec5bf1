#!/usr/bin/env bash
# Records sample.pcap: curl and dig talking to nginx and dnsmasq on loopback.
#
# Run it as root. It works in a network namespace of its own, so its servers can have the usual
# ports and nothing else is recorded. On Debian it needs nginx-light, dnsmasq, bind9-dnsutils,
# curl, openssl, iproute2 and tcpdump.
set -euo pipefail

if [[ ${1-} != --isolated ]]; then
    exec unshare --net "$0" --isolated
fi
output=$(cd "$(dirname "$0")" && pwd)/sample.pcap
work=$(mktemp -d)
started=()
trap 'kill "${started[@]}" 2>/dev/null; rm -rf "$work"' EXIT
cd "$work"
chmod 755 .

make_site() {
    mkdir site
    local page row
    for page in $(seq 12); do
        {
            echo "<!doctype html><html><head><title>Catalogue, page $page</title></head><body><table>"
            for row in $(seq $((page * 9))); do
                echo "<tr><td><a href=\"/item?id=$page$row\">Part $page-$row</a></td><td>$((page * row * 37 % 1000)) in stock</td></tr>"
            done
            echo "</table></body></html>"
        } >"site/page$page.html"
    done
    head -c 60000 /dev/urandom >site/photo.jpg
    {
        printf 'MZ'
        head -c 76 /dev/zero
        printf 'This program cannot be run in DOS mode.\r\n'
        head -c 6000 /dev/zero
        head -c 20000 /dev/urandom
    } >site/setup.exe
    openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=shop.example \
        -keyout key.pem -out certificate.pem 2>/dev/null
    cat >nginx.conf <<EOF
daemon off;
pid $work/nginx.pid;
events {}
http {
    access_log off;
    client_body_temp_path $work/bodies;
    types { text/html html; image/jpeg jpg; application/octet-stream exe; }
    gzip on;
    server {
        listen 127.0.0.1:80;
        listen [::1]:80;
        listen 127.0.0.1:443 ssl;
        ssl_certificate $work/certificate.pem;
        ssl_certificate_key $work/key.pem;
        root $work/site;
        location /api/ { return 200 '{"ok":true}\n'; }
    }
}
EOF
}

start_servers() {
    ip link set lo up mtu 1500 gso_max_segs 1
    nginx -c "$work/nginx.conf" -e "$work/nginx.log" &
    started+=($!)
    dnsmasq --keep-in-foreground --conf-file=/dev/null --pid-file= --no-resolv --no-hosts \
        --bind-interfaces --listen-address=127.0.0.1 --address=/example/127.0.0.1 --local=/#/ &
    started+=($!)
    tcpdump -i lo -U -w - 'port 53 or port 80 or port 443' >"$output" &
    started+=($!)
    sleep 2
}

fetch() {
    curl -q --silent --noproxy '*' --path-as-is --globoff --insecure --interface 127.0.0.2 \
        --resolve shop.example:80:127.0.0.1 --resolve shop.example:443:127.0.0.1 "$@" >/dev/null
}

look_up() {
    dig -r -b 127.0.0.2 @127.0.0.1 +tries=1 "$@" >/dev/null
}

browse() {
    local page
    for page in $(seq 12); do
        look_up "img$page.shop.example"
        fetch "http://shop.example/page$page.html" "http://shop.example/api/cart?page=$page"
        fetch --compressed "http://shop.example/page$page.html"
        fetch --json "{\"page\":$page,\"seen\":true}" http://shop.example/api/events
    done
    fetch http://shop.example/photo.jpg
    fetch https://shop.example/page12.html https://shop.example/photo.jpg
    fetch --interface ::1 'http://[::1]/page3.html'
}

# Harmless requests that hold the strings which patterns/sample.rules looks for.
trip_rules() {
    fetch 'http://shop.example/view?file=../../etc/passwd'
    fetch --data 'id=1 UNION SELECT name FROM parts' http://shop.example/api/search
    fetch --data 'text=<script>hello()</script>' http://shop.example/api/comments
    fetch --interface ::1 'http://[::1]/scripts/cmd.exe'
    fetch --user demo:demo http://shop.example/api/account
    fetch http://shop.example/setup.exe
    look_up updates.evil.example
    look_up version.bind chaos txt
}

# One string is cut between two segments, so only `fwm scan --reassemble` finds it.
send_in_pieces() {
    exec 3<>/dev/tcp/127.0.0.1/80
    printf 'GET /view?file=/etc/sha' >&3
    sleep 0.1
    printf 'dow HTTP/1.0\r\n\r\n' >&3
    cat <&3 >/dev/null
    exec 3>&-
}

make_site
start_servers
browse
trip_rules
send_in_pieces
sleep 2
