"""Prints a digest of each thing that must be the same on every processor, the decoder's errors included."""

import hashlib

import numpy as np

from bmst_stream import Channel, Code, Decoder, Encoder, Receiver, Transmitter


def main():
    rng = np.random.default_rng(1)
    for code, ebn0_db in (Code(length=60), 1.0), (Code("SPC[4,3]", 512, 2, 60), 2.1):
        bits, channel = rng.integers(0, 2, code.length * code.k), Channel(ebn0_db, code.rate, seed=1)
        llrs = channel.process(Encoder(code).process(bits)) * np.float32(2 / channel.sigma**2)
        decoded = Decoder(code).process(llrs)
        assert (decoded != bits).any()
        symbols = Channel(ebn0_db + 0.3, code.rate, seed=2).process(Transmitter(code).process(rng.bytes(30000)))
        layers = Receiver(code).process(symbols)
        assert any(layer.verified for layer in layers)
        for name, output in {"channel": llrs, "decoder": decoded, "receiver": repr(layers).encode()}.items():
            print(code.basic, name, hashlib.sha256(output).hexdigest()[:16])


if __name__ == "__main__":
    main()
