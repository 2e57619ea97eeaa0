"""Which keys of a design the generator draws, and why it need not draw the others."""

import typing

from gridsim.design.design import Design
from gridsim.design.site import Site
from gridsim.design.values import Section

_PICKS_NUMBERS = "It only picks the numbers out of a file, before any other feature sees them."
_NOT_SOLVED = "It judges or steers a design, and no solve reads it."
NOT_DRAWN = {
    _PICKS_NUMBERS: {
        "MapKeys": "length_unit column sheet bins decimal",
        "SpectralFile": "sheet block column wavelength_column wavelength_unit decimal",
        "SpectrumFile": "unit",
        "ResponseFile": "unit",
        "CurveFile": "kind column voltage_column unit voltage_unit quadrant block decimal sheet",
        "TunnelFile": "column voltage_column unit voltage_unit block decimal sheet",
        "DopingFile": "column depth_column depth_unit decimal sheet surface background",
        "DrawingKeys": "unit top_cell invert ignore_annotations",
        "FilePattern": "outline_layer line_width substrate ignore_strokes levels",
        "VoidImage": "shade threshold flatten",
    },
    _NOT_SOLVED: {
        "Design": "name rules prices optimize site",
        "FaceRules": "min_width min_gap max_aspect_ratio max_coverage max_metal_volume",
        "Rules": "rear min_bandwidth",
        "Prices": "metal busbar_metal rear_metal rear_busbar_metal silver ribbon ribbon_metal area cell bypass_diode "
        "receiver years",
        "Metal": "silver_content",
        "BusbarPaste": "silver_content",
        "Rear": "silver_content",
        "Ribbon": "density",
        "Optimize": "vary lights min_pad samples percentile",
        "Site": " ".join(Site.model_fields),
        "WeightedLight": "weight set",
    },
    "No file can hold a Python function, and it is sampled into a map, which is drawn.": {
        "FunctionProfile": "type function",
    },
}


def excused_keys():
    groups = (group.items() for group in NOT_DRAWN.values())
    return {(section, key) for group in groups for section, keys in group for key in keys.split()}


def _named(section_type, name):
    """Name a key by the class that declares it, so that a key which sections share counts once."""
    owner = next(each for each in section_type.__mro__ if name in vars(each).get("__annotations__", {}))
    return owner.__name__, section_type.model_fields[name].alias or name


def _sections_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections_in(argument)


def all_keys(section_type=Design):
    keys = set()
    for name, field in section_type.model_fields.items():
        keys.add(_named(section_type, name))
        for inner in _sections_in(field.annotation):
            keys |= all_keys(inner)
    return keys


def keys_given_in(value):
    if isinstance(value, tuple):
        return set().union(*map(keys_given_in, value))
    if not isinstance(value, Section):
        return set()
    own = {_named(type(value), name) for name in value.model_fields_set}
    return own.union(*(keys_given_in(getattr(value, name)) for name in value.model_fields_set))
