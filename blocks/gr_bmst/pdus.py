"""The link, for PDUs. They share layers and frames, so a run of small ones costs no more than one large one."""

from typing import Any

import numpy as np
import pmt

from bmst_stream.link.packets import slip
from bmst_stream.link.receive import receiver
from bmst_stream.link.receive.layer import Layer
from gr_bmst.block import PDUS
from gr_bmst.codes import CodeChoice, as_code
from gr_bmst.link import ReceivingBlock, SendingBlock


class PduTransmitter(SendingBlock):
    """PDUs of bytes, at the port `pdus`, to coded bits. Their metadata is not sent. Otherwise as Transmitter."""

    def __init__(self, code: CodeChoice = "default", idle_ms: float | None = 10, padding: int = 0) -> None:
        super().__init__("bmst_pdu_transmitter", None, code, idle_ms, padding)

    def _process(self, chunk: Any) -> None:
        if not (pmt.is_pair(chunk) and pmt.is_u8vector(pmt.cdr(chunk))):
            self._lose_input("messages that are not PDUs of bytes were dropped")
        elif pmt.length(pmt.cdr(chunk)) > slip.MAX_PACKET_BYTES:
            self._lose_input(f"PDUs of more than {slip.MAX_PACKET_BYTES} bytes were dropped")
        else:
            super()._process(slip.wrap(bytes(pmt.u8vector_elements(pmt.cdr(chunk)))))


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
    ) -> None:
        core = receiver.Receiver(as_code(code), delay, algorithm, rescue=rescue)
        super().__init__("bmst_pdu_receiver", core, complex_input, None)
        self._add_message_output(PDUS)
        self._unwrapper, self._count = slip.Unwrapper(), 0

    def report(self) -> dict[str, Any]:
        return {**super().report(), "pdus": self._count}

    def _deliver(self, layer: Layer) -> None:
        for packet in self._unwrapper.take(layer):
            self._worker.publish(PDUS, pmt.cons(pmt.make_dict(), pmt.to_pmt(np.frombuffer(packet, np.uint8))))
            self._count += 1
        if self._unwrapper.malformed:
            self._guard.complain("some bytes are not PDUs; a Transmitter's stream needs a Receiver")

    def _flush(self) -> None:
        super()._flush()
        if self._unwrapper.holding:
            self._guard.complain("the input ended inside a PDU")
