"""The waveform as docs/specs/waveform.md words it, in plain Python. It shares no code with the package."""

import cmath
import math

from tests.support.plain_link import random_bits

SEED = 0x626D73742D6D6F01
PILOTS, SCRAMBLER, SYNC_WORD, HEADER_PILOTS, HEADER_SCRAMBLER = (
    random_bits(SEED, stream, length) for stream, length in enumerate([5720, 4096 * 4, 128, 11, 448])
)
MODULATIONS = ["bpsk", "qpsk", "8psk", "16qam"]
PRESETS = [
    "other",
    "default",
    "near-capacity",
    "low-latency",
    "rate-1/4",
    "rate-1/3",
    "rate-2/3",
    "rate-3/4",
    "rate-7/8",
    "mobile",
]


def point(*label):
    if len(label) == 1:
        return point(*label, *label)
    if len(label) == 2:
        return complex(2 * label[0] - 1, 2 * label[1] - 1) / math.sqrt(2)
    if len(label) == 3:
        return cmath.exp(1j * math.pi * [0, 1, 3, 2, 7, 6, 4, 5][4 * label[0] + 2 * label[1] + label[2]] / 4)
    levels = {(0, 0): -3, (0, 1): -1, (1, 1): 1, (1, 0): 3}
    return complex(levels[label[:2]], levels[label[2:]]) / math.sqrt(10)


def slot(bits, pilot):
    symbols = [point(*bits[i::64]) for i in range(64)]
    return [*symbols[:32], point(pilot), *symbols[32:]]


def binary(value, width):
    return [value >> shift & 1 for shift in reversed(range(width))]


def crc(bits):
    register = 0xFFFF
    for bit in bits:
        register = register << 1 & 0xFFFF ^ 0x1021 * (register >> 15 ^ bit)
    return binary(register, 16)


def field_bits(kind, modulation, preset, spread, position):
    number = MODULATIONS.index(modulation)
    whole_slots, rest = divmod(position, 64 * (number + 1))
    fields = [
        (kind, 2),
        (number, 3),
        (PRESETS.index(preset), 5),
        (spread, 11),
        (whole_slots % 5_767_168, 23),
        (rest, 8),
    ]
    bits = [bit for value, width in fields for bit in binary(value, width)]
    bits += crc([0] * 4 + bits) + [0] * 8
    coded = [
        sum(tap * bits[time - age] for age, tap in enumerate(binary(generator, 9)) if age <= time) % 2
        for generator in (0o557, 0o663, 0o711, 0o561, 0o753, 0o473)
        for time in range(76)
    ]
    return [coded[i] ^ HEADER_SCRAMBLER[i] for i in range(448)]


def header(*fields):
    symbols = [point(1 - i % 2) for i in range(195)] + slot(SYNC_WORD, HEADER_PILOTS[3])
    bits = field_bits(*fields)
    for h in range(4, 11):
        symbols += slot(bits[64 * (h - 4) : 64 * (h - 3)], HEADER_PILOTS[h])
    return symbols


def burst(bits, p, modulation, preset, spread):
    """The symbols that send these bits, the first of which is at position p."""
    b, q, settings = MODULATIONS.index(modulation) + 1, p + len(bits), (modulation, preset, spread)
    first, e = p // (64 * b), math.ceil(q / (64 * b))
    e = next((near + 1 for near in (e, e + 1, e + 2) if near % 704 == 0), e)
    symbols = header(1 if p else 0, *settings, p)
    for s in range(first, e):
        if s % 704 == 0 and s != first:
            symbols += header(2, *settings, 64 * b * s)
        positions = range(64 * b * s, 64 * b * (s + 1))
        scrambled = [(bits[at - p] if p <= at < q else 0) ^ SCRAMBLER[at % (4096 * b)] for at in positions]
        symbols += slot(scrambled, PILOTS[(s + 11 * (s // 704 + 1)) % 5720])
    return symbols + header(3, *settings, q) + [0j] * 390


def pulse(t, rolloff):
    t += 1e-7  # steps off the formula's divisions by zero
    numerator = math.sin(math.pi * t * (1 - rolloff)) + 4 * rolloff * t * math.cos(math.pi * t * (1 + rolloff))
    return numerator / (math.pi * t * (1 - (4 * rolloff * t) ** 2))


def sample(symbols, n, symbol_rate, sample_rate, rolloff, shift):
    reach = 4 * max(2, math.ceil(0.5 / rolloff))
    t = n * symbol_rate / sample_rate - reach
    near = range(max(math.floor(t - reach) + 1, 0), min(math.floor(t + reach) + 1, len(symbols)))
    return cmath.exp(2j * math.pi * shift * n / sample_rate) * sum(symbols[k] * pulse(t - k, rolloff) for k in near)
