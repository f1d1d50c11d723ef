"""Channels that are not this project's: GNU Radio's model, sox, and recordings of a real receiver."""

import os
import subprocess
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from air import CLOCK_PPM, OFFSET, Chunks, Link
from scipy import signal

# Daniel Estévez's recordings, which docs/modem.md names.
_NOISE_FILE = "V16-beacon-NB-IoT-uplink.sigmf-data"
_NOISE_ALONE = np.r_[59_500:106_500, 138_500:228_500, 396_500:456_500]
_CARRIER_FILE, _CARRIER_RATE = "qo100-carrier.cf32", 51.4


def gnuradio_channel(link: Link, air: Chunks) -> Iterator[np.ndarray]:
    """GNU Radio adds the offset, the clock's error and the noise."""
    from gnuradio import blocks, channels, gr

    (sent_out, sent_in), (heard_out, heard_in) = os.pipe(), os.pipe()

    def send() -> None:
        with open(sent_in, "wb") as pipe:
            pipe.writelines(chunk.tobytes() for chunk in air)

    def disturb() -> None:
        offset, graph = OFFSET / link.waveform.samples_per_symbol, gr.top_block()
        model = channels.channel_model(link.noise_power**0.5, offset, 1 + CLOCK_PPM * 1e-6, [1], link.seed)
        graph.connect(blocks.file_descriptor_source(8, sent_out), model, blocks.file_descriptor_sink(8, heard_in))
        graph.run()  # the sink closes its pipe when the graph is freed

    for work in (send, disturb):
        threading.Thread(target=work, daemon=True).start()
    with open(heard_out, "rb") as pipe:
        while data := pipe.read(1 << 19):
            yield np.frombuffer(data, np.complex64)


def sox_voice_channel(audio: np.ndarray, rate: float, new_rate: float) -> np.ndarray:
    raw = ["-t", "f32", "-c", "1", "-r"]
    command = ["sox", *raw, str(rate), "-", *raw, str(new_rate), "-", "sinc", "200-3000", "rate", "-v"]
    return np.frombuffer(subprocess.run(command, input=audio.tobytes(), capture_output=True, check=True).stdout, "f")


def recorded_noise(folder: Path, link: Link, count: int) -> np.ndarray:
    """Over and over. It is not white, so its level is set by what lies within the signal's band."""
    noise = np.fromfile(folder / _NOISE_FILE, "<i2").astype(np.float32).view(np.complex64)[_NOISE_ALONE]
    ratio = link.waveform.samples_per_symbol
    offsets, density = signal.welch(noise, ratio, return_onesided=False)
    return np.resize(noise, count) * (link.noise_power / (ratio * density[abs(offsets) < 0.5].mean())) ** 0.5


def recorded_drift(folder: Path, sample_rate: float) -> np.ndarray:
    """A carrier of magnitude 1, for as long as the recording lasts."""
    phases = np.unwrap(np.angle(np.convolve(np.fromfile(folder / _CARRIER_FILE, np.complex64), np.hanning(9), "same")))
    times = np.arange(len(phases)) / _CARRIER_RATE
    return np.exp(1j * np.interp(np.arange(0, times[-1], 1 / sample_rate), times, phases))
