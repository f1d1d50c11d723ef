"""Writes the packets that a Receiver's layers hold: one a message, or as KISS frames."""

from bmst_stream.formats.kiss import kiss_frame
from bmst_stream.link.packets.slip import Unwrapper
from bmst_stream.link.receive.layer import Layer
from bmst_stream.transport.ends import Output
from bmst_stream.transport.writing.layers import LayerWriter, PacketReport


class PacketWriter(LayerWriter):
    """Writes each packet that lies wholly in verified layers, and counts the others."""

    def __init__(self, output: Output, kiss: bool) -> None:
        super().__init__(output)
        self._kiss, self._unwrapper = kiss, Unwrapper()

    def finish(self, intact: bool | None) -> None:
        self._unwrapper.flush()
        self.output.finish()

    def report(self) -> PacketReport:
        unsent = self.output.dropped
        return {"packets": self._unwrapper.packets - unsent, "packets_lost": self._unwrapper.lost + unsent}

    def problems(self) -> list[str]:
        found = self._unwrapper.problems()
        if self.output.dropped:
            found.append(f"{self.output.dropped} of the packets that arrived could not be sent on")
        return found

    def _wanted(self, layers: list[Layer]) -> list[Layer]:
        return layers  # even with `skips_gaps`, so that a loss at the very end is counted

    def _begin_stream(self) -> None:
        self._unwrapper.flush()

    def _write(self, run: list[Layer], decoding: int, ebn0_db: float | None) -> None:
        packets = [packet for layer in run for packet in self._unwrapper.take(layer)]
        if self._kiss:
            packets = list(map(kiss_frame, packets))
        if packets and not self.output.framed:
            packets = [b"".join(packets)]
        for packet in packets:
            self.output.write(packet)
