"""Block references, expanded into the entities that a CAD program shows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.math import Matrix44
from ezdxf.xclip import XClip
from shapely.geometry.base import BaseGeometry

from gridsim.base.polygons import to_multipolygon
from gridsim.errors import DesignError, excerpt
from gridsim.io.cad.filling import solid_within


@dataclass(frozen=True)
class Placement:
    """What an entity takes from the block references around it."""

    layer: str = "0"
    matrix: Any = field(default_factory=Matrix44)
    """The transform from the block's coordinates to the drawing's."""
    window: BaseGeometry | None = None
    """The region to which the references are clipped."""
    frozen: frozenset[str] = frozenset()
    """The frozen layers on which the references lie."""
    linetype: str = "continuous"
    fault: str | None = None


class LayerTable:
    """A document's layers. Their names are alike in upper and in lower case."""

    def __init__(self, document: Any) -> None:
        self._entries = {decode_dxf_unicode(entry.dxf.name).lower(): entry for entry in document.layers}
        self._spellings = {key: decode_dxf_unicode(entry.dxf.name) for key, entry in self._entries.items()}

    def name_of(self, entity: Any) -> str:
        is_known = entity.dxf.is_supported("layer")
        name = decode_dxf_unicode(entity.dxf.layer if is_known else entity.graphic_properties().get("layer", "0"))
        return self._spellings.setdefault(name.lower(), name)

    def is_frozen(self, name: str) -> bool:
        return name.lower() in self._entries and bool(self._entries[name.lower()].is_frozen())

    def is_hidden(self, name: str) -> bool:
        return self.is_frozen(name) or (name.lower() in self._entries and self._entries[name.lower()].is_off())

    def linetype(self, name: str) -> str:
        return str(self._entries[name.lower()].dxf.linetype) if name.lower() in self._entries else "continuous"


def attribute(entity: Any, name: str, default: Any) -> Any:
    """Return one of an entity's attributes. An entity of a kind that ezdxf does not know has hardly any."""
    return entity.dxf.get(name, default) if entity.dxf.is_supported(name) else default


def expanded(entities: Iterable[Any], table: LayerTable, parent: Placement) -> Iterator[tuple[Any, Placement]]:
    """Yield each entity that shows, with its placement. Within a block, layer 0 stands for that of the reference."""
    for entity in entities:
        if attribute(entity, "invisible", 0):
            continue
        layer = parent.layer if (own := table.name_of(entity)) == "0" else own
        linetype = attribute(entity, "linetype", "bylayer").lower()
        linetype = {"bylayer": table.linetype(layer), "byblock": parent.linetype}.get(linetype, linetype)
        placement = replace(parent, layer=layer, linetype=linetype)
        if entity.dxftype() == "INSERT":
            yield from _block_contents(entity, table, placement)
        # Freezing a reference's layer hides the whole block. Only a design that asks for that layer sees any of it.
        elif parent.frozen <= {layer}:
            yield entity, placement


def _block_contents(insert: Any, table: LayerTable, placement: Placement) -> Iterator[tuple[Any, Placement]]:
    block, name = insert.block(), excerpt(decode_dxf_unicode(insert.dxf.name))
    if table.is_frozen(placement.layer):
        placement = replace(placement, frozen=placement.frozen | {placement.layer})
    if block is None or block.block.is_xref or block.block.is_xref_overlay:
        what = "which it does not hold" if block is None else "an external reference (XREF) to another file; bind it"
        if not placement.frozen:
            raise DesignError(f"refers to the block {name}, {what}")
        yield insert, replace(placement, layer=min(placement.frozen), fault=f"refers to the block {name}, {what}")
        return
    yield from expanded((text for text in insert.attribs if not text.is_invisible), table, placement)
    clip = XClip(insert)
    if clip.has_clipping_path and clip.is_clipping_enabled:
        if clip.is_inverted_clip or insert.mcount > 1:
            how = "an inverted clip" if clip.is_inverted_clip else "a clip on an array"
            placement = replace(placement, fault=f"the block {name} has {how} (XCLIP), which is not read; trim it")
        else:
            corners = (insert.matrix44() @ placement.matrix).transform_vertices(clip.get_block_clipping_path().vertices)
            window = solid_within(np.array([(corner.x, corner.y) for corner in corners]))
            placement = replace(
                placement, window=window if placement.window is None else to_multipolygon(window & placement.window)
            )
    # An attribute's definition shows only if it is constant.
    contents = [entity for entity in block if entity.dxftype() != "ATTDEF" or entity.is_const]
    for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
        yield from expanded(contents, table, replace(placement, matrix=copy.matrix44() @ placement.matrix))
