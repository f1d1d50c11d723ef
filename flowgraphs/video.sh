#!/usr/bin/env bash
# Live video over a noisy link: ffmpeg sends a test picture as MPEG-TS over UDP, and ffprobe decodes what arrives.
#   flowgraphs/video.sh [SECONDS [PORT_IN [PORT_OUT]]]
set -euo pipefail
seconds=${1:-5} into=udp://127.0.0.1:${2:-5000} out_of=udp://127.0.0.1:${3:-5001}
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT

bmst-stream tx -i "$into" --continuous --rate 2M --spread 32 2>>"$scratch/log" |
    bmst-stream channel --ebn0 2.5 2>>"$scratch/log" |
    bmst-stream rx -o "$out_of" --report "$scratch/report" --interval 0.2 2>>"$scratch/log" &
link=$!

# A live source waits for no one, so it starts once rx has locked on to the fill.
until grep -qs '"locked": true' "$scratch/report"; do
    kill -0 "$link" 2>/dev/null || { cat "$scratch/log" >&2; exit 1; }
    sleep 0.1
done

ffprobe -v error -f mpegts -analyzeduration 200k -count_frames -read_intervals "%+#$((25 * seconds))" \
    -show_entries stream=codec_name,width,height,nb_read_frames -of default=noprint_wrappers=1 \
    "$out_of?timeout=10000000" | sort -u &
viewer=$!

ffmpeg -nostdin -v error -re -f lavfi -i testsrc=size=320x240:rate=25 \
    -c:v mpeg2video -b:v 1M -g 5 -f mpegts "$into?pkt_size=1316" 2>>"$scratch/log" &
wait "$viewer"
tail -n 1 "$scratch/report" | grep -o '"packets[a-z_]*": [0-9]*'
