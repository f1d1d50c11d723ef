"""The choices that only the receiving end makes."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class ReceiverOptions:
    """How a link is decoded. None of this changes the signal."""

    delay: int
    algorithm: str
    rescue: bool
    sigma: float | None  # the noise, if it is known
    jobs: int = 1  # threads that decode frames
    clock: Callable[[], float] | None = None  # to time the decoder by
