"""The link, for PDUs. They share layers and frames, so a run of small ones costs no more than one large one."""

from typing import Any

import numpy as np
import pmt

from bmst_stream.link import transmitter
from bmst_stream.link.packets import slip
from bmst_stream.link.receive import receiver
from bmst_stream.link.receive.layer import Layer
from gr_bmst.codes import CodeChoice, as_code, spread_of
from gr_bmst.receiving import ReceivingBlock
from gr_bmst.runtime.block import PDUS
from gr_bmst.sending import SendingBlock


class PduTransmitter(SendingBlock):
    """PDUs of bytes, at the port `pdus`, to coded bits. Their metadata is not sent. Otherwise as Transmitter.

    With `counted`, the stream says now and then how many PDUs came before, so that a receiver can count its losses
    exactly. The signal is then that of the library's PacketTransmitter.
    """

    def __init__(
        self,
        code: CodeChoice = "default",
        idle_ms: float | None = 10,
        padding: int = 0,
        *,
        spread: int | None = None,
        continuous: bool = False,
        counted: bool = False,
    ) -> None:
        core = transmitter.Transmitter(as_code(code), spread=spread_of(code, spread), continuous=continuous)
        super().__init__("bmst_pdu_transmitter", None, core, idle_ms, padding)
        self._wrapper = slip.Wrapper(counted)

    def _process(self, chunk: Any) -> None:
        if not (pmt.is_pair(chunk) and pmt.is_u8vector(pmt.cdr(chunk))):
            self._lose_input("messages that are not PDUs of bytes were dropped")
        elif pmt.length(pmt.cdr(chunk)) > slip.MAX_PACKET_BYTES:
            self._lose_input(f"PDUs of more than {slip.MAX_PACKET_BYTES} bytes were dropped")
        else:
            super()._process(self._wrapper.process([bytes(pmt.u8vector_elements(pmt.cdr(chunk)))]))

    def _pause(self) -> None:
        self._wrapper.pause()

    def _flush(self) -> None:
        super()._process(self._wrapper.flush())
        super()._flush()


class PduReceiver(ReceivingBlock):
    """Soft symbols to PDUs, at the port `pdus`. A PDU leaves only if all of it was verified. Otherwise as Receiver."""

    def __init__(
        self,
        code: CodeChoice = "default",
        delay: int | None = None,
        algorithm: str = "fast",
        *,
        rescue: bool = False,
        complex_input: bool = False,
        spread: int | None = None,
    ) -> None:
        core = receiver.Receiver(as_code(code), delay, algorithm, rescue=rescue, spread=spread_of(code, spread))
        super().__init__("bmst_pdu_receiver", core, complex_input, None)
        self._add_message_output(PDUS)
        self._unwrapper = slip.Unwrapper()
        self._lost_before = 0  # in earlier runs of the flowgraph

    def report(self) -> dict[str, Any]:
        return {**super().report(), "pdus": self._unwrapper.packets, "pdus_lost": self._unwrapper.lost}

    def _deliver(self, layer: Layer) -> None:
        for packet in self._unwrapper.take(layer):
            self._worker.publish(PDUS, pmt.cons(pmt.make_dict(), pmt.to_pmt(np.frombuffer(packet, np.uint8))))
        if self._unwrapper.malformed:
            self._guard.complain("some bytes are not PDUs; a Transmitter's stream needs a Receiver")

    def _end_input(self) -> None:
        super()._end_input()
        if self._unwrapper.holding:
            self._guard.complain("the input ended inside a PDU")
        self._unwrapper.flush()
        if new_losses := self._unwrapper.lost - self._lost_before:
            self._guard.complain("PDUs were lost", new_losses)
        self._lost_before = self._unwrapper.lost
