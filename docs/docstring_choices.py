"""A Griffe extension that keeps the API reference from inventing defaults.

Griffe takes the first of the choices in {"left", "right"} for a parameter's default. Here the
default is often None, so the choices are reworded, and the default then comes from the signature.
"""

import re
from typing import Any

import griffe


class ChoicesInWords(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = re.sub(r' : \{(".*")\}', r" : one of \1", obj.docstring.value)
