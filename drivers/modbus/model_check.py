"""Whether a device is the model that its profile describes.

A spare of another make answers the same request with other numbers: a Kipp & Zonen read as a Hukseflux
gives a steady 655.36 W/m². A device is refused only on evidence, which is that it does not fit its own
profile, and clearly fits another that reads it differently.
"""

import math
import time
from collections.abc import Callable

from drivers.common.channels import IRRADIANCE_CHANNELS, plain_name
from drivers.config.device import Device
from drivers.config.profile import Profile, Quantity
from drivers.identity import IDENTITY_SECONDS
from drivers.modbus import advice
from drivers.modbus.client import NoAnswer, Refused
from drivers.modbus.evidence import SURE_POINTS, Evidence, each_known_model
from drivers.modbus.frames import Request

_LONGEST_CHECK_SECONDS = 3.0  # of a device that ignores the registers it lacks
_UNMARKED_SECONDS = 3600.0  # between checks that take many requests
_FIRST_REST_SECONDS, _LONGEST_REST_SECONDS = 10.0, 21_600.0  # after checks with requests unanswered
_DOUBTFUL_CHECKS = 3  # in a row, before a refusal is lifted without evidence


class ModelCheck:
    def __init__(self, device: Device, unit: int, ask: Callable[[Request], bytes]) -> None:
        self._device, self._unit, self._ask = device, unit, ask
        self.mismatch: str | None = None  # what to tell a technician
        self._due = -math.inf
        self._doubtful_checks = 0
        self._deadline, self._unanswered = 0.0, False

    def run_if_due(self, now: float, failures: int) -> None:
        """`failures` counts the polls before this one that gave nothing: time enough for a swap."""
        after_silence = failures > (2 if self._doubtful_checks else 0)
        if not self._device.model.verify_model or not (after_silence or self.mismatch or now >= self._due):
            return
        self._deadline, self._unanswered = time.monotonic() + _LONGEST_CHECK_SECONDS, False
        evidence, own = Evidence(self._unit, self._read), self._device.model
        marked = evidence.mark_points(own) >= SURE_POINTS and not evidence.unsupported_model(own)
        sure = marked or evidence.points(own) >= SURE_POINTS
        mismatch = None if sure else self._other_model(evidence)
        is_doubtful = self._unanswered and not sure and not mismatch
        self._doubtful_checks = self._doubtful_checks + 1 if is_doubtful else 0
        if is_doubtful:
            self._due = now + min(
                _FIRST_REST_SECONDS * 3 ** min(self._doubtful_checks, 9), _LONGEST_REST_SECONDS
            )
        else:
            self._due = now + (IDENTITY_SECONDS if marked else _UNMARKED_SECONDS)
        if not 0 < self._doubtful_checks < _DOUBTFUL_CHECKS:
            self.mismatch = mismatch

    def _other_model(self, evidence: Evidence) -> str | None:
        if model := evidence.unsupported_model(self._device.model):
            return advice.other_model(self._device, model, None)
        marked = {name: each for name, each in each_known_model() if evidence.mark_points(each)}
        points = {name: evidence.points(each) for name, each in marked.items()}
        name = max(points, key=points.__getitem__, default=None)
        # A mark alone may be chance, so another register must bear it out.
        if (
            name is None
            or points[name] <= evidence.mark_points(marked[name])
            or self._reads_alike(marked[name])
        ):
            return None
        return advice.other_model(self._device, marked[name].description, name)

    def _reads_alike(self, other: Profile) -> bool:
        """Whether the first reading would be the same under the other profile, and mean the same."""
        device = self._device
        name = next(name for name in device.mapping if not device.quantities[name].diagnostic)
        channel = plain_name(device.mapping[name].channel)
        # A pyranometer's usual channel is ghi, but it may serve as any. Other radiometers may not.
        return any(
            _place(each) == _place(device.quantities[name])
            and (channel not in IRRADIANCE_CHANNELS or each.channel in (None, "ghi", channel))
            for each in other.quantities.values()
        )

    def _read(self, request: Request) -> bytes | None:
        try:
            if time.monotonic() < self._deadline:
                return self._ask(request)
        except Refused:
            return None
        except NoAnswer:
            pass
        self._unanswered = True
        return None


def _place(quantity: Quantity) -> tuple[object, ...]:
    return quantity.register, quantity.type, quantity.scale, quantity.exponent_register
