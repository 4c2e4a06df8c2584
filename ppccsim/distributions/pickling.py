"""Lets results pickle though their family is a lambda, or a class that SciPy made on the spot."""

from collections.abc import Callable
from typing import Any


class PicklesByValue:
    """Its fields go through cloudpickle, which carries a function's code where it has no name."""

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[type, bytes]]:
        import cloudpickle

        return _rebuild, (type(self), cloudpickle.dumps(vars(self)))


def _rebuild(kind: type, fields: bytes) -> Any:
    import cloudpickle

    return kind(**cloudpickle.loads(fields))
