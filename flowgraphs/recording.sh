#!/usr/bin/env bash
# Makes an 8-bit soft-symbol recording of a file, with a dropout in every frame, and gets the file back from it.
#   flowgraphs/recording.sh FILE RECORDING COPY
set -euo pipefail

bmst-stream tx < "$1" |
    bmst-stream channel --ebn0 2 --erase-every 1.3M --erase-length 3000 --seed 1 --output-format s8 > "$2"
bmst-stream rx --input-format s8 < "$2" > "$3"
