"""The samples for which a design with random defects stands."""

import zlib
from collections.abc import Collection

import numpy as np

from gridsim.design.defects import RandomDefect
from gridsim.design.design import Design


def random_defects(design: Design) -> list[int]:
    return [index for index, each in enumerate(design.defects) if isinstance(each, RandomDefect)]


def draw_seeds(seed: int, purpose: str, count: int) -> list[int]:
    """Each purpose has its own stream, and a further sample leaves the earlier ones as they are."""
    return list(np.random.RandomState([seed, zlib.crc32(purpose.encode())]).randint(2**31, size=count).tolist())


def with_seed(design: Design, seed: int, kept: Collection[str] = ()) -> Design:
    """Return another sample. The seeds at the `kept` paths stay."""
    paths = (f"defects.{index}.seed" for index in random_defects(design))
    changes = {path: seed for path in paths if path not in kept}
    return design.replace(changes) if changes else design


def samples_of(design: Design, purpose: str, count: int) -> list[Design]:
    """Return some samples that follow from the design's own seed, or the design itself if nothing in it is random."""
    seeds = [each.seed for each in design.defects if isinstance(each, RandomDefect)]
    return [with_seed(design, each) for each in draw_seeds(seeds[0], purpose, count)] if seeds else [design]


def without_chance(design: Design, but: int | None = None) -> Design:
    """Return the design without its random defects, but for the one of this index."""
    gone = set(random_defects(design)) - {but}
    defects = design.to_dict().get("defects", [])
    return (
        design.replace({"defects": [each for index, each in enumerate(defects) if index not in gone]})
        if gone
        else design
    )
