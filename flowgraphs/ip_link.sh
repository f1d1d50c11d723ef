#!/usr/bin/env bash
# IP over a noisy link each way, between two network namespaces. It pings, then copies a file by TCP. It needs root.
#   flowgraphs/ip_link.sh [BYTES [RATE [PINGS]]]
set -euo pipefail
bytes=${1:-10000000} rate=${2:-2M} pings=${3:-20}
near=bmst-near-$$ far=bmst-far-$$ scratch=$(mktemp -d)

tidy_up() {
    for name in "$near" "$far"; do
        ip netns pids "$name" | xargs -r kill || true
        ip netns delete "$name" || true
    done
    wait
    rm -rf "$scratch"
}
trap 'tidy_up 2>/dev/null' EXIT

# socat passes each IP packet of the interface to port 5000, and those that come to port 5001 into the interface.
station() {
    ip netns add "$1"
    ip -n "$1" link set lo up
    ip netns exec "$1" socat "TUN:$2/30,tun-name=bmst0,iff-no-pi,iff-up" UDP-DATAGRAM:127.0.0.1:5000,bind=127.0.0.1:5001 &
}

# With radios, the channel gives way to a transmitter and a receiver.
link() {
    ip netns exec "$1" bmst-stream tx -q -i udp://127.0.0.1:5000 --continuous --rate "$rate" |
        ip netns exec "$2" bmst-stream channel -q --ebn0 2 |
        ip netns exec "$2" bmst-stream rx -q -o udp://127.0.0.1:5001 &
}

station "$near" 10.77.0.1
station "$far" 10.77.0.2
link "$near" "$far" 2>>"$scratch/log"
link "$far" "$near" 2>>"$scratch/log"

# The stages take a moment to start, and longer if they must compile.
until ip netns exec "$near" ping -q -c 1 -W 1 10.77.0.2 >/dev/null 2>&1; do
    [ "$SECONDS" -lt 100 ] || { cat "$scratch/log" >&2; exit 1; }
    sleep 0.2
done
ip netns exec "$near" ping -q -c "$pings" -i 0.1 10.77.0.2 | tail -n 2

head -c "$bytes" /dev/urandom >"$scratch/file"
began=$SECONDS
ip netns exec "$far" socat -u TCP-LISTEN:9000,bind=10.77.0.2 "CREATE:$scratch/copy" &
copying=$!
ip netns exec "$near" socat -u "OPEN:$scratch/file" TCP:10.77.0.2:9000,retry=50,interval=0.1
wait "$copying"
cmp "$scratch/file" "$scratch/copy"
echo "the copy of $bytes bytes is identical, after $((SECONDS - began)) s"
