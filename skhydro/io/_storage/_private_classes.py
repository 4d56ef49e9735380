"""Keep scikit-learn's private containers out of model files, and open those with one.

In scikit-learn 1.6, a fitted ColumnTransformer lists its unused columns in a
``_RemainderColsList``, whose only purpose is to issue a warning. Later versions lack
the class, and a plain list serves every version.
"""

import io
import pickle
import threading
from collections import UserList
from collections.abc import Callable
from importlib import import_module
from typing import Any

_MODULE, _NAME = "sklearn.compose._column_transformer", "_RemainderColsList"
_LOCK = threading.RLock()


def as_public(value: Any) -> Any:
    """Return the plain list that a private container stands for, or else the value."""
    is_private = isinstance(value, UserList) and type(value).__name__ == _NAME
    return value.data if is_private else value


class PortablePickler(pickle.Pickler):
    """A pickler that writes a plain list in place of a private container."""

    def reducer_override(self, obj: Any) -> Any:
        """Tell pickle how to rebuild such a container, and leave the rest to it."""
        plain = as_public(obj)
        return NotImplemented if plain is obj else (list, (plain,))


def portable_pickle(model: Any) -> bytes:
    """Return the pickle of a model, without private containers."""
    buffer = io.BytesIO()
    # With protocol 5, an array names a private function that numpy 2 has moved.
    PortablePickler(buffer, protocol=4).dump(model)
    return buffer.getvalue()


def load_with_retired_classes(load: Callable[[], Any]) -> Any:
    """Call a loader, and let the file name the class that scikit-learn has removed.

    Neither skops nor joblib lets a caller choose how a name is looked up, so the class
    is lent to its old module for the time of the call.
    """
    module, made = import_module(_MODULE), []

    def new(cls: type) -> Any:
        made.append(cls)
        return object.__new__(cls)

    with _LOCK:
        if hasattr(module, _NAME):
            return load()
        setattr(module, _NAME, type(_NAME, (UserList,), {"__new__": new}))
        try:
            model = load()
        finally:
            delattr(module, _NAME)
    return pickle.loads(portable_pickle(model)) if made else model
