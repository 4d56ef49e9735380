"""The parts of a shaft's motion, in the words of a vibration analyst."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import amount, listing

CENTRE, REST = "centreline", "not_1x"
_SHAPE = ["circular", "linear_cos", "linear_sin"]
_VECTORS = ["forward_cos", "forward_sin", "backward_cos", "backward_sin"]
_ENCODED = re.compile(rf"([\d.]+(?:-[\d.]+)?x)_({'|'.join(_SHAPE + _VECTORS)})")
# An angle is mentioned if it moves the shaft by a twentieth of the orbit's size.
_NOTABLE = 0.05


class Label(NamedTuple):
    """What an analyst calls a component, and what usually makes it change."""

    name: str
    causes: str


class _Ellipse(NamedTuple):
    major: float
    # The minor semi-axis, negative for backward whirl.
    circular: float
    # Major less minor, at twice the inclination.
    linear: complex
    # The forward and the backward circle, if a keyphasor gives them a phase.
    circles: FloatArray | None


def group_columns(columns: Iterable[str]) -> dict[str, list[int]]:
    """Return the positions of each component's columns. Any other column is its own."""
    groups: dict[str, list[int]] = {}
    for position, column in enumerate(columns):
        found = _ENCODED.fullmatch(column)
        name = CENTRE if column in ("centre_x", "centre_y") else column
        groups.setdefault(found[1] if found else name, []).append(position)
    return groups


def order_of(component: str) -> float | None:
    """Return the order of a component such as "2x", or the middle of its range."""
    found = re.fullmatch(r"([\d.]+)(?:-([\d.]+))?x", component)
    return (float(found[1]) + float(found[2] or found[1])) / 2 if found else None


def label_component(
    component: str, n_blades: int | None = None, n_vanes: int | None = None
) -> Label:
    """Name a component of `group_columns`."""
    if component == CENTRE:
        causes = "a change of load or temperature, bearing wear, or a probe that moved"
        return Label("the centreline", causes)
    if component == REST:
        causes = "a vortex rope, rough flow, a rub or looseness"
        return Label("the vibration other than 1×", causes)
    order = order_of(component)
    if order is None:
        return Label(component, "")
    return label_order(order, n_blades, n_vanes, component.replace("x", "×"))


def label_order(
    order: float,
    n_blades: int | None = None,
    n_vanes: int | None = None,
    text: str | None = None,
) -> Label:
    """Name the vibration at a multiple of the running speed."""
    text = text or f"{order:.3g}×"
    is_whole = float(order).is_integer()
    if order == 1:
        return Label(
            text, "mechanical, magnetic or hydraulic unbalance, or a bent shaft"
        )
    if order == 2:
        return Label(text, "misalignment, an oval stator or journal, or a shaft crack")
    if 0.2 <= order <= 0.4:
        causes = "swirl in the draft tube, at part load"
        return Label(f"the vortex-rope band ({text})", causes)
    if 0.4 < order <= 0.5:
        return Label(f"the whirl at {text}", "oil whirl in a guide bearing, or a rub")
    if order == n_blades:
        causes = "a damaged or blocked blade or bucket, or an uneven inflow or jet"
        return Label(f"blade or bucket passing ({text})", causes)
    # The guide vanes push the runner at multiples of their number. A fixed probe sees
    # that one order higher or lower, as it does any force that turns with the shaft.
    of_blades = n_blades and order % n_blades == 0
    of_vanes = n_vanes and (order + 1) % n_vanes <= 2 and order >= n_vanes - 1
    if is_whole and (of_blades or of_vanes):
        causes = "uneven guide-vane openings, or a narrow gap between vanes and runner"
        return Label(f"rotor-stator interaction ({text})", causes)
    if is_whole:
        return Label(text, "looseness, a rub, or a scratch under the probe")
    return Label(
        f"the vibration at {text}", "the flow, a resonance, or electrical interference"
    )


def explain_change(
    distances: Mapping[str, float],
    values: pd.DataFrame,
    unit: str | None,
    n_blades: int | None,
    n_vanes: int | None,
) -> tuple[str, float, float, str]:
    """Return the component that changed most, its new and old size, and a sentence.

    `distances` are above 1 for the components that changed. `values` has a row for
    each feature, and the columns "before" and "after".
    """
    changed = [name for name, distance in distances.items() if distance > 1]
    changed.sort(key=lambda name: -distances[name])
    # Any other order is part of the vibration other than 1×, and says more.
    if REST in changed and any(order_of(name) not in (None, 1) for name in changed):
        changed.remove(REST)
    groups, sizes, phrases = group_columns(values.index), [], []
    for name in changed:
        rows = values.iloc[groups[name]]
        before, after = rows.to_numpy().T
        new, old, phrase = _describe_change(name, list(rows.index), before, after, unit)
        sizes.append((new, old))
        phrases.append(f"{label_component(name, n_blades, n_vanes).name} {phrase}")
    message = "; ".join(phrases)
    return changed[0], *sizes[0], f"{message[0].upper()}{message[1:]}."


def _describe_change(
    component: str,
    columns: Sequence[str],
    before: FloatArray,
    after: FloatArray,
    unit: str | None,
) -> tuple[float, float, str]:
    """Return a component's size after and before, and what it did, as a predicate."""
    if component == CENTRE:
        shift = float(np.linalg.norm(after - before))
        phrase = f"moved by {amount(shift, unit)}"
        if list(columns) == ["centre_x", "centre_y"]:
            direction = np.angle(complex(*(after - before)), deg=True)
            phrase += f", towards {round(direction) % 360}°"
        return shift, 0.0, phrase
    if order_of(component) is None:
        old, new = float(before[0]), float(after[0])
        return new, old, _resized(old, new, unit, " RMS" * (component == REST))
    first, last = _ellipse(columns, before), _ellipse(columns, after)
    least = _NOTABLE * max(first.major, last.major)
    size = _resized(first.major, last.major, unit, " zero to peak")
    others = _reshaped(first, last, least)
    if others and abs(last.major - first.major) < least:
        size = f"stayed near {amount(last.major, unit)} zero to peak"
    return last.major, first.major, listing([size, *others])


def _resized(old: float, new: float, unit: str | None, measure: str) -> str:
    verb = "rose" if new > old else "fell"
    # A share of next to nothing would be a large number that means little.
    share = f" ({100 * (new / old - 1):+.0f} %)" if 0 < new < 4 * old else ""
    return f"{verb} from {amount(old)} to {amount(new, unit)}{measure}{share}"


def _reshaped(old: _Ellipse, new: _Ellipse, least: float) -> list[str]:
    """Return the changes besides that of size which move the shaft by `least`."""
    phrases = []
    if old.circles is not None and new.circles is not None:
        larger = np.abs(old.circles).argmax()
        circles = old.circles[larger], new.circles[larger]
        if angle := _turn(*circles, least):
            phrases.append(f"its phase moved by {angle:.0f}°")
    if angle := _turn(old.linear, new.linear, 2 * least):
        phrases.append(f"its long axis turned by {angle / 2:.0f}°")
    old_minor, new_minor = abs(old.circular), abs(new.circular)
    if old.circular * new.circular < 0 and min(old_minor, new_minor) > least:
        whirl = "forward" if new.circular > 0 else "backward"
        phrases.append(f"its whirl turned {whirl}")
    elif old.major > 5 * least:
        widening = new_minor - old_minor * new.major / old.major
        if abs(widening) > least:
            phrases.append(f"it became {'rounder' if widening > 0 else 'flatter'}")
    return phrases


def _turn(old: complex, new: complex, least: float) -> float:
    """Return the degrees between two vectors, or 0 if they mean less than `least`."""
    radians, length = abs(np.angle(new * np.conj(old))), min(abs(old), abs(new))
    # The direction of a short vector is mostly noise.
    return float(np.degrees(radians)) if min(radians, 0.5) * length > least else 0.0


def _ellipse(columns: Sequence[str], values: FloatArray) -> _Ellipse:
    parts = {name.split("_", 1)[1]: v for name, v in zip(columns, values, strict=True)}
    if parts.keys() & _VECTORS:
        circles = np.array([parts.get(name, 0.0) for name in _VECTORS]).view(complex)
        forward, backward = np.abs(circles)
        linear = 2 * min(forward, backward) * np.exp(1j * np.angle(circles.prod()))
        return _Ellipse(forward + backward, forward - backward, linear, circles)
    circular, cos, sin = (parts.get(name, 0.0) for name in _SHAPE)
    return _Ellipse(abs(circular) + np.hypot(cos, sin), circular, cos + 1j * sin, None)
