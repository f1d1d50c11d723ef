"""The link's signal as docs/specs/format.md words it, in plain Python. It shares no code with the package."""

import hashlib
from itertools import count, islice

POLYNOMIAL = 0x21CB194D7B87


def splitmix(seed):
    for number in count(1):
        z = (seed + number * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


def substream(seed, index):
    return splitmix(next(islice(splitmix(seed), index, None)))


def random_bits(seed, index, length):
    return list(islice((word >> shift & 1 for word in substream(seed, index) for shift in range(63, -1, -1)), length))


def interleavers(order, n, memory, kind, seed, ppm):
    sizes = [size for size in (256, 128) if order % size == 0 and n >= 8 * size]
    size = 1 if kind == "random" else [*sizes, 64][0]
    rows, groups = n // size, order // size
    kept = max(1, (ppm * rows + 500_000) // 1_000_000)
    edges, taken, result = [[] for _ in range(rows)], set(), []
    for lag in range(memory + 1):
        keys = list(islice(substream(seed, 2 * lag), rows))
        candidates = list(islice(substream(seed, 2 * lag + 1), 16 * rows))
        picks = []
        for row, source in enumerate(sorted(range(rows), key=keys.__getitem__)):
            if lag and (source - (lag - 1) * kept) % rows >= kept:
                picks += [None] * size
                continue
            for draw in candidates[16 * row : 16 * row + 16]:
                shift, group = draw % size, source % groups
                pairs = {(lag - i, group, g, (shift - s) % size) for i, g, s in edges[row]}
                if not pairs & taken:
                    break
            taken |= pairs
            edges[row].append((lag, group, shift))
            picks += [source * size + (lane + shift) % size for lane in range(size)]
        result.append(picks)
    return result


def layer_bits(payload, kind, index, k):
    size = k // 8
    message = (int.from_bytes(payload.ljust(size - 6, b"\0"), "big") << 3 | kind) << 45
    rest = message
    while rest.bit_length() > 45:
        rest ^= POLYNOMIAL << rest.bit_length() - 46
    value = message | rest ^ (index + 1) * 0x13C6EF372FE9 % 2**45
    return [int(bit) for bit in f"{value:0{8 * size}b}"] + [0] * (k % 8)


def frames(data, k, length):
    size, digest, at, frame = k // 8 - 6, hashlib.sha256(data).digest(), 0, []
    while digest:
        head = b"" if frame and at < len(data) else at.to_bytes(8, "big")
        if at < len(data):
            body = data[at : at + size - len(head)]
            at += len(body)
            payload, kind = (head + body, 0b000) if len(head + body) == size else (head + body + b"\x80", 0b011)
        else:
            payload, digest = head + digest[: size - 8], digest[size - 8 :]
            kind = 0b101 if digest else 0b110
        frame.append(layer_bits(payload, kind, len(frame), k))
        if len(frame) == length or not digest:
            yield frame
            frame = []


def continuous_frames(pieces, k, length):
    """One fill layer follows each piece of data."""
    size, held, at, frame = k // 8 - 6, b"", 0, []
    for piece in pieces:
        held, filled = held + piece, False
        while not filled:
            room = size if frame else size - 8
            filled = len(held) < room
            body, held = (held[: size - 9], held[size - 9 :]) if filled else (held[:room], held[room:])
            head = at.to_bytes(8, "big") if filled or not frame else b""
            frame.append(layer_bits(head + body + b"\x80" * filled, 0b111 if filled else 0b001, len(frame), k))
            at += len(body)
            if len(frame) == length:
                yield frame
                frame = []


def spread_out(bits, key, symbols):
    filler, lookahead = random_bits(key, 3, symbols), min(64 * max(symbols // 512, 1), 1024)
    delays = [64 * (branch * (symbols - lookahead) // 4032) for branch in range(64)]
    sent = filler + bits + filler
    return [sent[at - delays[at % 64]] for at in range(symbols, len(sent))]


def transmit(data, name, generator, order, memory, length, kind, seed, ppm, spread=0, framing=frames):
    k, n = len(generator) * order, len(generator[0]) * order
    fields = f"{name} {order} {memory} {length} {kind} {seed} {ppm}"
    text = f"bmst-stream 2 {fields} {spread}" if spread else f"bmst-stream 1 {fields}"
    key = int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big")
    marker_length = 64 * min(max(-(-19 * (length + memory) * n // (10 * length * k)), 4), 256)
    picks, scrambler, out = interleavers(order, n, memory, kind, seed, ppm), random_bits(key, 2, n + 4093), []
    for frame in framing(data, k, length):
        words = [
            [
                sum(row[at // order] & u[i * order + at % order] for i, row in enumerate(generator)) % 2
                for at in range(n)
            ]
            for u in frame
        ]
        for time in range(len(frame) + memory + 1):
            if time in (0, len(frame)):
                out += random_bits(key, int(time > 0), marker_length)
            if time < len(frame) + memory:
                lags = [lag for lag in range(memory + 1) if 0 <= time - lag < len(frame)]
                out += [
                    (sum(words[time - i][picks[i][p]] for i in lags if picks[i][p] is not None) + bit) % 2
                    for p, bit in enumerate(scrambler[time * 1031 % 4093 :][:n])
                ]
    return spread_out(out, key, spread * n) if spread else out
