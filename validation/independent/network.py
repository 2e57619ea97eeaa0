"""Cell-centred finite volumes for the emitter and the metal, solved by Newton's method."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu
from scipy.special import erf, wrightomega

from validation.independent.mesh import covered

# Newton's method converges quadratically, so a step this small [V] leaves an error of some nanovolts.
LAST_STEP = 1e-5
LAST_INNER_STEP = 1e-7


class Network:
    """Kirchhoff's current law on one mesh: G u = A J(V + u).

    The unknowns u are the potentials above that of the terminal, V. G is the conductance matrix of all resistors in
    series, A holds the areas of the emitter's control volumes, and J is the junction's current density. Each
    element stands for its mirror images too, so currents are those of the whole cell.
    """

    def __init__(self, case, mesh):
        self.case = case
        dx, dy = np.meshgrid(np.diff(mesh.x), np.diff(mesh.y), indexing="ij")
        copies = 4 if mesh.is_quadrant else 1
        area = copies * dx * dy
        self.coverage = area[mesh.is_metal].sum() / area.sum()

        # A control volume and its image in a diagonal mirror line share one node. The pads are the last node.
        site = np.arange(area.size).reshape(area.shape)
        if mesh.has_diagonal_symmetry:
            site = np.minimum(site, site.T)
        emitter = np.unique(site, return_inverse=True)[1].reshape(area.shape)
        is_free = mesh.is_metal & ~mesh.is_pad
        pads = mesh.unknowns
        metal = np.full(area.shape, pads)
        metal[is_free] = emitter.max() + 1 + np.unique(site[is_free], return_inverse=True)[1]

        metal_resistance = np.select([mesh.is_pad, mesh.is_metal], [0, case.metal_sheet_resistance], np.inf)
        metal_resistance *= _factors(case, mesh, "metal.resistivity")
        resistors = [
            *_sheet_resistors(emitter, case.emitter_sheet_resistance / copies, dx, dy),
            *_sheet_resistors(metal, metal_resistance / copies, dx, dy),
            (emitter[mesh.is_metal], metal[mesh.is_metal], area[mesh.is_metal] / case.contact_resistivity),
        ]
        start, end, conductance = map(np.concatenate, zip(*resistors, strict=True))
        links = sparse.csr_array((conductance, (start, end)), shape=(pads + 1, pads + 1))
        links = links + links.T
        diagonal = links.sum(axis=1)
        # Without an external resistance the pads are the terminal, and so their potential is known.
        unknowns = pads
        if case.external_resistance:
            diagonal[pads] += 1 / case.external_resistance
            unknowns += 1
        self.conductance = (sparse.diags_array(diagonal) - links).tocsr()[:unknowns, :unknowns]

        self.area = np.bincount(emitter.ravel(), area.ravel())

        def at_nodes(density):
            return np.bincount(emitter.ravel(), (area * density).ravel()) / self.area

        is_lit = ~covered(mesh.x, mesh.y, case.shadow)
        suns = _light_fractions(mesh, case.spot) * area.sum() / area
        self.photocurrent_density = at_nodes(case.photocurrent_density * suns * is_lit)
        # The rim of a top-hat crosses control volumes. Their lit and dark parts are two junctions in parallel.
        self.lit_share = None
        if case.spot and case.spot.kind == "top-hat":
            self.lit_share = at_nodes(suns * is_lit) / suns.max()
            self.photocurrent_density = case.photocurrent_density * suns.max()
        j0, a = zip(*(_local_diode(case, mesh, index) for index in range(len(case.diodes))), strict=True)
        self.saturation_current_densities = np.array([at_nodes(each) for each in j0])
        self.modified_ideality_factors = np.array([at_nodes(each) for each in a])
        self.point_shunt_conductance = at_nodes(_point_shunt_conductance(case, mesh, area))
        self._potentials = np.zeros(unknowns)
        self._preconditioner = None

    def current(self, voltage):
        """Return the terminal current [A] at a terminal voltage [V], starting from the last solution."""
        potentials, count = self._potentials, self.area.size
        generated, slope = np.zeros((2, potentials.size))
        for _ in range(200):
            generated[:count], slope[:count] = self.area * self._generation(voltage + potentials[:count])
            jacobian = self.conductance + sparse.diags_array(slope)
            step = self._solve(jacobian, generated - self.conductance @ potentials)
            potentials += step
            if np.abs(step).max() < LAST_STEP:
                if self.case.external_resistance:
                    return potentials[-1] / self.case.external_resistance
                return generated.sum() - slope @ step
        raise RuntimeError(f"Newton's method did not converge at {voltage} V")

    def _generation(self, voltage):
        """Return the current density [A/m2] that each node of the emitter receives, and its slope -dJ/dV."""
        junction = self._junction(voltage, self.photocurrent_density)
        if self.lit_share is not None:
            junction = self.lit_share * junction + (1 - self.lit_share) * self._junction(voltage, 0)
        return junction + self.point_shunt_conductance * np.array([-voltage, np.ones_like(voltage)])

    def _junction(self, voltage, photocurrent_density):
        """Return J [A/m2] and -dJ/dV for J = Jph - sum of J0 (exp(Vj / a) - 1) - Vj / Rsh, where Vj = V + J r.

        Wright's omega function gives Vj for each diode alone, and Newton's method descends from the least of those.
        """
        j0, a, r = self.saturation_current_densities, self.modified_ideality_factors, self.case.base_resistance
        highest = voltage + (photocurrent_density + j0) * r
        inner = (highest - a * wrightomega(np.log(j0 * r / a) + highest / a)).min(axis=0)
        for _ in range(50):
            forward = j0 * np.exp(inner / a)
            density = photocurrent_density - (forward - j0).sum(axis=0) - inner / self.case.shunt_resistance
            conductance = (forward / a).sum(axis=0) + 1 / self.case.shunt_resistance
            step = (voltage + density * r - inner) / (1 + conductance * r)
            if np.abs(step).max() < LAST_INNER_STEP:
                return np.array([density - conductance * step, conductance / (1 + conductance * r)])
            inner += step
        raise RuntimeError("the junction's voltage did not converge")

    def _solve(self, jacobian, residual):
        """Solve by conjugate gradients, with the factors of an earlier Jacobian for as long as they serve."""
        if self._preconditioner is not None:
            # An inexact step is corrected by the next one.
            step, has_failed = cg(jacobian, residual, rtol=1e-3, maxiter=20, M=self._preconditioner)
            if not has_failed:
                return step
        factors = splu(jacobian.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        self._preconditioner = LinearOperator(jacobian.shape, factors.solve, dtype=float)
        return factors.solve(residual)


def _factors(case, mesh, path):
    """Return the factor by which the regions multiply a material value in each control volume."""
    factors = np.ones(mesh.is_metal.shape)
    for region in case.regions:
        if region.of == path:
            factors[covered(mesh.x, mesh.y, [region.rectangle])] *= region.factor
    return factors


def _local_diode(case, mesh, index):
    """Return a diode's J0 [A/m2] and n k T / q [V] in each control volume."""
    diode = case.diodes[index]
    j0 = np.where(mesh.is_metal, diode.j0_metal, diode.j0) * _factors(case, mesh, f"junction.diodes.{index}.j0")
    return j0, diode.modified_ideality_factor * _factors(case, mesh, f"junction.diodes.{index}.n")


def _point_shunt_conductance(case, mesh, area):
    """Return the conductance of the point shunts [S/m2] in each control volume."""
    conductance = np.zeros(area.shape)
    for shunt in case.point_shunts:
        is_shunted = covered(mesh.x, mesh.y, [shunt.rectangle])
        if (is_shunted & mesh.is_metal).any():
            raise ValueError("the independent solver does not model a point shunt under the metal")
        conductance[is_shunted] += 1 / (shunt.resistance * area[is_shunted].sum())
    return conductance


def _sheet_resistors(nodes, sheet_resistance, dx, dy):
    """Yield the two nodes and the conductance of the resistors along x, and then of those along y."""
    along_x, along_y = sheet_resistance * dx / dy / 2, sheet_resistance * dy / dx / 2
    for ids, half_resistance in ((nodes, along_x), (nodes.T, along_y.T)):
        resistance = half_resistance[1:] + half_resistance[:-1]
        conducts = np.isfinite(resistance) & (ids[1:] != ids[:-1])
        yield ids[1:][conducts], ids[:-1][conducts], 1 / resistance[conducts]


def _light_fractions(mesh, spot):
    """Return the part of the light on the mesh that falls on each control volume."""
    if spot is None:
        cumulative = np.outer(mesh.x, mesh.y)
    else:
        x = (mesh.x[:, None] - spot.centre[0]) / spot.radius
        y = (mesh.y[None, :] - spot.centre[1]) / spot.radius
        cumulative = erf(x / np.sqrt(2)) * erf(y / np.sqrt(2)) if spot.kind == "gaussian" else _within_unit_disc(x, y)
    light = np.diff(np.diff(cumulative, axis=0), axis=1)
    return light / light.sum()


def _within_unit_disc(x, y):
    """Return the signed area that the unit disc shares with the rectangle from the origin to (x, y)."""

    def under_arc(end):
        return (end * np.sqrt(1 - end**2) + np.arcsin(end)) / 2

    width = np.minimum(np.abs(x), 1)
    height = np.minimum(np.abs(y), 1)
    full_width = np.minimum(width, np.sqrt(1 - height**2))
    return np.sign(x * y) * (full_width * height + under_arc(width) - under_arc(full_width))
