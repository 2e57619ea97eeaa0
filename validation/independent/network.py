"""Cell-centred finite volumes for the emitter and the metal, solved by Newton's method."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu
from scipy.special import erf, wrightomega

# Newton's method converges quadratically, so a step this small [V] leaves an error of some nanovolts.
LAST_STEP = 1e-5


class Network:
    """Kirchhoff's current law on one mesh: G u = A J(V + u).

    The unknowns u are the potentials above that of the terminal, V. G is the conductance matrix of both sheets and
    the contact, A holds the areas of the emitter's control volumes, and J is the junction's current density. Each
    element stands for its mirror images too, so currents are those of the whole cell.
    """

    def __init__(self, case, mesh):
        self.case = case
        dx, dy = np.meshgrid(np.diff(mesh.x), np.diff(mesh.y), indexing="ij")
        area = 4 * dx * dy
        self.coverage = area[mesh.is_metal].sum() / area.sum()

        # A control volume and its image in a diagonal mirror line share one node. The terminal is the last node.
        site = np.arange(area.size).reshape(area.shape)
        if mesh.has_diagonal_symmetry:
            site = np.minimum(site, site.T)
        emitter = np.unique(site, return_inverse=True)[1].reshape(area.shape)
        is_free = mesh.is_metal & ~mesh.is_pad
        terminal = mesh.unknowns
        metal = np.full(area.shape, terminal)
        metal[is_free] = emitter.max() + 1 + np.unique(site[is_free], return_inverse=True)[1]

        metal_resistance = np.select([mesh.is_pad, mesh.is_metal], [0, case.metal_sheet_resistance], np.inf)
        resistors = [
            *_sheet_resistors(emitter, case.emitter_sheet_resistance, dx, dy),
            *_sheet_resistors(metal, metal_resistance, dx, dy),
            (emitter[mesh.is_metal], metal[mesh.is_metal], area[mesh.is_metal] / case.contact_resistivity),
        ]
        start, end, conductance = map(np.concatenate, zip(*resistors, strict=True))
        links = sparse.csr_array((conductance, (start, end)), shape=(terminal + 1, terminal + 1))
        links = links + links.T
        self.conductance = (sparse.diags_array(links.sum(axis=1)) - links).tocsr()[:terminal, :terminal]

        light = np.outer(_light_fractions(mesh.x, case.sigma), _light_fractions(mesh.y, case.sigma))
        photocurrent = case.photocurrent_density * area.sum() * light * ~mesh.is_metal
        self.area = np.bincount(emitter.ravel(), area.ravel())
        self.photocurrent_density = np.bincount(emitter.ravel(), photocurrent.ravel()) / self.area
        self._potentials = np.zeros(terminal)
        self._preconditioner = None

    def current(self, voltage):
        """Return the terminal current [A] at a terminal voltage [V], starting from the last solution."""
        potentials, count = self._potentials, self.area.size
        generated, slope = np.zeros((2, potentials.size))
        for _ in range(50):
            generated[:count], slope[:count] = self.area * self._junction(voltage + potentials[:count])
            jacobian = self.conductance + sparse.diags_array(slope)
            step = self._solve(jacobian, generated - self.conductance @ potentials)
            potentials += step
            if np.abs(step).max() < LAST_STEP:
                return generated.sum() - slope @ step
        raise RuntimeError(f"Newton's method did not converge at {voltage} V")

    def _junction(self, voltage):
        """Return J [A/m2] and -dJ/dV for J = Jph - J0 (exp((V + J r) / a) - 1), by Wright's omega function."""
        j0, a, r = self.case.saturation_current_density, self.case.modified_ideality_factor, self.case.base_resistance
        limit = self.photocurrent_density + j0
        omega = wrightomega(np.log(j0 * r / a) + (voltage + limit * r) / a)
        return np.array([limit - omega * a / r, omega / (1 + omega) / r])

    def _solve(self, jacobian, residual):
        """Solve by conjugate gradients, with the factors of the first Jacobian as the preconditioner."""
        if self._preconditioner is None:
            factors = splu(jacobian.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
            self._preconditioner = LinearOperator(jacobian.shape, factors.solve, dtype=float)
        # An inexact step is corrected by the next one, so the count of iterations is only capped.
        return cg(jacobian, residual, rtol=1e-3, maxiter=20, M=self._preconditioner)[0]


def _sheet_resistors(nodes, sheet_resistance, dx, dy):
    """Yield the two nodes and the conductance of the resistors along x, and then of those along y."""
    along_x, along_y = sheet_resistance * dx / dy / 2, sheet_resistance * dy / dx / 2
    for ids, half_resistance in ((nodes, along_x), (nodes.T, along_y.T)):
        resistance = half_resistance[1:] + half_resistance[:-1]
        conducts = np.isfinite(resistance) & (ids[1:] != ids[:-1])
        yield ids[1:][conducts], ids[:-1][conducts], 4 / resistance[conducts]


def _light_fractions(lines, sigma):
    """Return the part of the light on the cell that falls between each two lines."""
    cumulative = lines if sigma is None else erf(lines / sigma / np.sqrt(2))
    return np.diff(cumulative) / cumulative[-1]
