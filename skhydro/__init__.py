"""Condition monitoring of hydropower turbines with scikit-learn estimators."""

from pkgutil import iter_modules as _iter_modules

import lazy_loader as _lazy_loader

__version__ = "0.2.0"

# The names are listed in __init__.pyi, where editors and type checkers read them too.
# Importing each on first use lets the command start without loading scikit-learn.
__getattr__, _, _names = _lazy_loader.attach_stub(__name__, __file__)
# The subpackages stay out, or "from skhydro import *" would hide Python's own io.
__all__ = sorted(set(_names) - {module.name for module in _iter_modules(__path__)})


def __dir__() -> list[str]:
    return sorted({*_names, "__all__", "__version__"})
