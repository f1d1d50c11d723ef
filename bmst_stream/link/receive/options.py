"""The choices that only the receiving end makes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReceiverOptions:
    """How a link is decoded. None of this changes the signal."""

    delay: int
    algorithm: str
    rescue: bool
    sigma: float | None  # the noise, if it is known
