#!/usr/bin/env bash
# The four stages as separate processes, joined by ZeroMQ. They start in any order, and each ends by itself.
#   flowgraphs/zeromq_link.sh [BITS [RATE [EBN0]]]
set -eu
sockets=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$sockets"' EXIT

bmst-stream tx --test-bits "${1:-5e7}" --rate "${2:-5M}" -o "ipc://$sockets/coded" &
bmst-stream channel --ebn0 "${3:-1.5}" -i "ipc://$sockets/coded" -o "ipc://$sockets/noisy" &
bmst-stream rx -i "ipc://$sockets/noisy" -o "ipc://$sockets/layers" &
bmst-stream ber -i "ipc://$sockets/layers"
wait
