"""The use of a second core, and the saving of memory. Nothing here changes a number."""

import ctypes
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from gridsim.circuit.solver.solve import NetworkSolver
from gridsim.simulation.adapt.networks import Coarse, Fine
from gridsim.simulation.assembly.meshed import Meshed

# Below this many coarse unknowns, two threads only wait for each other.
_WORTH_A_SECOND_CORE = 5000
# Above this many, the two networks' solvers are not held in memory together.
_MEMORY_MATTERS = 100_000


def side_by_side(
    trace: Callable[[], Coarse[Meshed]], assemble: Callable[[], tuple[Fine, NetworkSolver]], unknowns: int
) -> tuple[Coarse[Meshed], Fine, NetworkSolver]:
    """Trace the coarse network while the fine one is assembled.

    Only `assemble` may sample the design, because shapely's indexes are not thread-safe.
    """
    if unknowns < _WORTH_A_SECOND_CORE:
        return trace(), *assemble()
    saves_memory = unknowns > _MEMORY_MATTERS

    def prepare() -> tuple[Fine, NetworkSolver]:
        fine, solver = assemble()
        if saves_memory:
            fine.meshed.mesh.forget_assembly()
        else:
            solver.set_up()
        return fine, solver

    with ThreadPoolExecutor(1) as pool:
        prepared = pool.submit(prepare)
        coarse = trace()
        fine, solver = prepared.result()
    if saves_memory:
        coarse.meshed.mesh.forget_assembly()
        _return_freed_memory()
    return coarse, fine, solver


def _return_freed_memory() -> None:
    """Hand back the pages of arrays that have been freed.

    The GNU C library keeps them for the thread that freed them, which adds a fifth to the peak of a large solve.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
