"""The `orders` and `runout` arguments."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from skhydro._utils._typing import ComplexArray
from skhydro.shaft._orbit_fit._speed import SYNCHRONOUS


class Order(NamedTuple):
    """A multiple of the running speed, or a range in which to look for one."""

    low: float
    high: float

    @property
    def is_range(self) -> bool:
        return self.low < self.high

    @property
    def is_whole(self) -> bool:
        return not self.is_range and self.low.is_integer()

    @property
    def name(self) -> str:
        return f"{self.low:g}-{self.high:g}x" if self.is_range else f"{self.low:g}x"


def check_orders(orders: Any) -> list[Order]:
    """Return the orders asked for."""
    checked = []
    for given in orders if isinstance(orders, Sequence | np.ndarray) else [orders]:
        try:
            low, high = np.broadcast_to(np.asarray(given, dtype=np.float64), 2).tolist()
        except (TypeError, ValueError):
            low = high = np.nan
        if not 0 < low <= high < np.inf:
            raise ValueError(
                f"orders holds {given!r}. Give positive multiples of the running "
                "speed, or (low, high) ranges of them."
            )
        checked.append(Order(low, high))
    model = sorted(model_orders(checked))
    for first, second in pairwise(model):
        if second.low <= first.high:
            raise ValueError(
                f"The orders {first.name} and {second.name} overlap. List each once, "
                "and keep ranges clear of the others and of 1, 2 and 3."
            )
    if not checked:
        raise ValueError("orders is empty. Give at least one.")
    return checked


def model_orders(orders: list[Order]) -> list[Order]:
    """Return the orders asked for, and then the others that are always fitted."""
    always = [Order(order, order) for order in SYNCHRONOUS.tolist()]
    return orders + [order for order in always if order not in orders]


def check_runout(
    runout: Mapping[int, Any] | None, model: list[Order], n_probes: int
) -> ComplexArray:
    """Return the runout as a vector per probe and order of the model."""
    vectors = np.zeros((n_probes, len(model)), dtype=np.complex128)
    for order, readings in (runout or {}).items():
        whole = [known.low for known in model if known.is_whole]
        values = np.asarray(readings, dtype=np.float64)
        if (
            order not in whole
            or values.shape != (n_probes, 2)
            or np.isnan(values).any()
        ):
            raise ValueError(
                f"runout has {order!r}: {readings!r}. For any of the orders {whole}, "
                f"give an (amplitude, phase) for each of the {n_probes} probe(s)."
            )
        column = model.index(Order(order, order))
        vectors[:, column] = values[:, 0] * np.exp(-1j * np.radians(values[:, 1]))
    return vectors
