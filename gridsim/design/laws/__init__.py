"""The optional dark-current laws of a junction. Each module here holds one law: its keys, equation and SPICE form."""

from importlib import import_module

from gridsim.design.laws.keys import LawKeys

# To add a law, name its module here. That name becomes its key in the `junction` section.
_MODULES = [
    "breakdown",
]


def _keys_in(name: str) -> type[LawKeys]:
    module = import_module(f"{__name__}.{name}")
    (keys,) = (each for each in LawKeys.__subclasses__() if each.__module__ == module.__name__)
    return keys


LAWS = {name: _keys_in(name) for name in _MODULES}
