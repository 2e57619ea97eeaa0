"""A plain three-dimensional solve of a back-contact cell on an n-type wafer. Units are cm, A and V, at 25 C.

The bulk is quasi-neutral, so that n = p + N, and each carrier drifts and diffuses:

    J_p = -q mu_p (p grad phi + V_T grad p),    div J_p = q (G - R)
    J_n = -q mu_n (n grad phi - V_T grad p),    div J_n = q (R - G)

These are solved by finite volumes around the nodes of a tensor mesh. Each doped layer is a sheet that conducts on the
quasi-Fermi potential of its majority carrier, and each surface recombines J0 (n p / ni^2 - 1). Each polarity's metal
is another sheet, which is joined to its doped layer through the contacts and held at its pads.
"""

from itertools import pairwise

import numpy as np
import shapely
import yaml
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator, gmres, splu

Q = 1.602176634e-19
VT = 1.380649e-23 * 298.15 / Q
UM = 1e-4
_UNITS = {"um": UM, "mm": 0.1, "ms": 1e-3, "fA/cm2": 1e-15, "mA/cm2": 1e-3, "mohm cm2": 1e-3, "uohm cm": 1e-6}
_UNITS |= dict.fromkeys(("cm-3", "cm2/V/s", "ohm/sq"), 1.0)


def read_wafer(path):
    """Return a design file's keys, with numbers in place of the quantities."""
    case = _numbers(yaml.safe_load(path.read_text(encoding="utf-8")))
    if (case["base"]["doping_type"], case["junction"]["generation"], case["light"]["suns"]) != ("n", "front", 1):
        raise ValueError(f"{path}: the solver models only an n-type wafer with one sun absorbed at its front")
    return case


def _numbers(value):
    if isinstance(value, dict):
        return {key: _numbers(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_numbers(each) for each in value]
    if isinstance(value, str) and " " in value:
        number, unit = value.split(" ", 1)
        return float(number) * _UNITS[unit]
    return value


def mesh_lines(breaks, singular, step, parts):
    """Return lines through all breaks. `step` takes the distance to a singular place, and `parts` divides each step."""
    lines = [breaks[:1]]
    for start, stop in pairwise(breaks):
        samples = start + (stop - start) * np.sin(np.linspace(0, np.pi / 2, 4001)) ** 2
        distance = abs(np.subtract.outer(middles(samples), singular)).min(axis=1)
        steps = np.r_[0, np.cumsum(np.diff(samples) / step(distance))]
        count = parts * max(1, round(steps[-1]))
        lines.append(np.interp(np.linspace(0, steps[-1], count + 1)[1:], steps, samples))
    return np.concatenate(lines)


def middles(lines):
    return (lines[1:] + lines[:-1]) / 2


def shares(lines):
    """Return the matrix that integrates a value on each interval over the control volume of each line."""
    half = np.diff(lines) / 2
    return sparse.diags_array([half, half], offsets=[0, -1], shape=(len(lines), len(half))).tocsr()


def widths(lines):
    return shares(lines).sum(axis=1)


def linear_auger(doping):
    """Return the radiative coefficient plus the Auger one at low injection [cm3/s], of Richter and others (2012)."""
    return 4.73e-15 + 2.5e-31 * doping * (1 + 13 * (1 - np.tanh((doping / 3.3e17) ** 0.66)))


def extrapolate(results, parts):
    """Return the limit of results of second order on three meshes, and how far the coarser two's limit is from it."""
    limits = [
        fine + (fine - coarse) / ((many / few) ** 2 - 1)
        for (coarse, fine), (few, many) in zip(pairwise(results), pairwise(parts), strict=True)
    ]
    return limits[-1], abs(limits[-1] - limits[-2])


def key_points(current, v_oc):
    """Return Isc, Voc and Pmp from a guess of Voc. The voltages fall, so that each solve starts near the last one."""
    near = v_oc + np.array([0, -1e-3])
    currents = [current(voltage) for voltage in near]
    while abs(near[-1] - near[-2]) > 1e-6:
        slope = (currents[-1] - currents[-2]) / (near[-1] - near[-2])
        near = np.r_[near, near[-1] - currents[-1] / slope]
        currents.append(current(near[-1]))
    v_oc = near[-1]
    voltages = [v_oc - 0.03, v_oc - 0.06]
    powers = [voltage * current(voltage) for voltage in voltages]
    while len(powers) < 5 or max(powers[-2:]) == max(powers):
        voltages.append(voltages[-1] - 0.01)
        powers.append(voltages[-1] * current(voltages[-1]))
    curve = np.polynomial.Polynomial.fit(voltages[-5:], powers[-5:], 4)
    p_mp = curve(np.linspace(voltages[-5], voltages[-1], 2001)).max()
    return np.array([current(0.0), v_oc, p_mp])


def _differences(lines):
    return sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(len(lines) - 1, len(lines)))


def _product(*factors):
    result = sparse.csr_array([[1.0]])
    for factor in factors:
        result = sparse.kron(result, factor, format="csr")
    return result


def _dissection(nodes):
    """Return a grid's nodes in the order of nested dissection, which keeps the factors small."""
    if nodes.size <= 8:
        return nodes.ravel()
    nodes = np.moveaxis(nodes, np.argmax(nodes.shape), 0)
    half = len(nodes) // 2
    return np.r_[_dissection(nodes[:half]), _dissection(nodes[half + 1 :]), nodes[half].ravel()]


class Wafer:
    """The left half of a cell that is symmetric. `layers` holds the shapes of its mask, and `parts` refines the mesh.

    The unknowns are the quasi-Fermi potentials of the holes and of the electrons, and the potentials of both metals.
    """

    def __init__(self, case, layers, parts):
        self.base = case["base"]
        self._layers = layers
        self._build_mesh(parts)
        self._build_surfaces(case)
        self.voltage = brentq(lambda split: self._net_loss(np.full(self.size, split)).sum(), 0, 1)
        self._potentials = self.voltage * self._is_positive
        self._factors = None

    def _build_mesh(self, parts):
        def step(distance):
            # The current is singular where a doped layer ends. This grading keeps the error near second order.
            return np.sqrt(200 * UM * distance)

        def corners(*names):
            return shapely.get_coordinates([self._layers[name] for name in names]).round(9).T

        left, _, right, _ = self._layers["OUTLINE"].bounds
        middle = round((left + right) / 2, 9)
        x, y = corners(*self._layers)
        singular_x, singular_y = corners("P_DOPING", "N_DOPING")
        self.x = mesh_lines(np.unique(np.minimum(np.r_[x, middle], middle)), singular_x, step, parts)
        self.y = mesh_lines(np.unique(y), singular_y, step, parts)
        self.z = mesh_lines([0, self.base["thickness"]], [0], step, parts)
        axes = self.x, self.y, self.z
        self._nodes = np.arange(np.prod([len(axis) for axis in axes])).reshape([len(axis) for axis in axes])
        self.size = self._nodes.size
        self._volume = np.einsum("i,j,k", *map(widths, axes)).ravel()
        differences, shapes = [], []
        for along in axes:
            factors = [_differences(axis) if axis is along else sparse.eye_array(len(axis)) for axis in axes]
            differences.append(_product(*factors))
            lengths = [1 / np.diff(axis) if axis is along else widths(axis) for axis in axes]
            shapes.append(np.einsum("i,j,k", *lengths).ravel())
        self._difference = sparse.vstack(differences, format="csr")
        self._mean = abs(self._difference) / 2
        self._outflow = (self._difference.T * np.concatenate(shapes)).tocsr()

    def _covers(self, name):
        return shapely.contains_xy(self._layers[name], middles(self.x)[:, None], middles(self.y))

    def _area(self, weight):
        """Integrate a value on each rectangle of a surface over the control area of each node."""
        return (shares(self.x) @ weight @ shares(self.y).T).ravel()

    def _sheet(self, name):
        """Return the conductance matrix of a layer of one ohm per square."""
        inside = self._covers(name)
        along_x = _product(_differences(self.x), sparse.eye_array(len(self.y)))
        along_y = _product(sparse.eye_array(len(self.x)), _differences(self.y))
        squares_x = (inside @ shares(self.y).T) / np.diff(self.x)[:, None]
        squares_y = (shares(self.x) @ inside) / np.diff(self.y)
        return (along_x.T * squares_x.ravel()) @ along_x + (along_y.T * squares_y.ravel()) @ along_y

    def _build_surfaces(self, case):
        keys = case["back_contact"]
        rear, front = self._nodes[..., 0].ravel(), self._nodes[..., -1].ravel()
        total = 2 * self.size + 2 * len(rear)
        select = sparse.eye_array(total, format="csr")
        whole = self._covers("OUTLINE")
        j0 = keys["gap"]["j0"] * whole
        self._linear = sparse.csr_array((total, total))
        self._is_positive = np.repeat([1.0, 0.0, 1.0, 0.0], [self.size, self.size, len(rear), len(rear)])
        is_free = np.ones(total, bool)
        place = np.argsort(_dissection(self._nodes))
        for index, name in enumerate("PN"):
            stripe = keys[name.lower()]
            j0[self._covers(f"{name}_DOPING")] = stripe["j0"]
            j0[self._covers(f"{name}_CONTACTS")] = stripe["j0_metal"]
            metal = 2 * self.size + index * len(rear) + np.arange(len(rear))
            on_layer, on_metal = select[index * self.size + rear], select[metal]
            contact = self._area(self._covers(f"{name}_CONTACTS")) / stripe["contact_resistivity"]
            self._linear += on_layer.T @ self._sheet(f"{name}_DOPING") @ on_layer / stripe["sheet_resistance"]
            self._linear += ((on_layer - on_metal).T * contact) @ (on_layer - on_metal)
            is_free[metal] = False
            if "metal" in case:
                conductance = case["metal"]["thickness"] / case["metal"]["resistivity"]
                self._linear += conductance * on_metal.T @ self._sheet(f"{name}_METAL") @ on_metal
                is_held = self._area(self._covers(f"{name}_PADS")) > 0
                is_free[metal] = (self._area(self._covers(f"{name}_METAL")) > 0) & ~is_held
        order = np.argsort(np.r_[place, place, place[rear], place[rear]], kind="stable")
        self._free = order[is_free[order]]
        self._j0, self._generation = np.zeros((2, self.size))
        self._j0[rear] = self._area(j0)
        self._j0[front] = self._area(keys["front"]["j0"] * whole)
        self._generation[front] = self._area(case["junction"]["photocurrent"] * whole)
        self._is_emitter = np.zeros(self.size, bool)
        self._is_emitter[rear] = self._area(self._covers("P_DOPING")) > 0

    def _holes(self, split):
        product = self.base["intrinsic_density"] ** 2 * np.exp(split / VT)
        return 2 * product / (self.base["doping"] + np.sqrt(self.base["doping"] ** 2 + 4 * product))

    def _net_loss(self, split):
        """Return each node's recombination less its generation. The trap lies at mid-gap, with equal lifetimes."""
        holes = self._holes(split)
        doping, intrinsic = self.base["doping"], self.base["intrinsic_density"]
        trap = 1 / (self.base["lifetime"] * (doping + 2 * holes + 2 * intrinsic))
        coefficient = trap + linear_auger(doping) + 3e-29 * holes**0.92
        return np.expm1(split / VT) * (self._j0 + Q * intrinsic**2 * coefficient * self._volume) - self._generation

    def _split(self):
        return self._potentials[: self.size] - self._potentials[self.size : 2 * self.size]

    def _linearise(self):
        """Return the current that leaves each node, and its derivative by the potentials."""
        split = self._split()
        holes = self._holes(split)
        electrons = holes + self.base["doping"]
        phi = self._potentials[self.size : 2 * self.size] + VT * np.log(electrons / self.base["doping"])
        loss = self._net_loss(split + 1e-30j)
        holes_slope = holes * electrons / (VT * (holes + electrons))
        phi_slope = holes / (holes + electrons)
        rise = self._difference @ phi
        residuals, blocks = [], []
        for sign, density, key in ((1, holes, "hole_mobility"), (-1, electrons, "electron_mobility")):
            outflow = Q * self.base[key] * self._outflow
            mean = self._mean @ density
            residuals.append(outflow @ (mean * rise + sign * VT * (self._difference @ holes)) + sign * loss.real)
            by_phi = (outflow * mean) @ self._difference
            by_holes = (outflow * rise) @ self._mean + sign * VT * outflow @ self._difference
            by_split = by_phi * phi_slope + by_holes * holes_slope + sparse.diags_array(sign * loss.imag / 1e-30)
            blocks.append([by_split, by_phi - by_split])
        matrix = sparse.block_array(blocks, format="csr")
        matrix.resize(self._linear.shape)
        residual = self._linear @ self._potentials
        residual[: 2 * self.size] += np.concatenate(residuals)
        return residual, matrix + self._linear

    def _solve_linear(self, matrix, right):
        """Solve with the last factors as a preconditioner, and factorise again once they no longer serve."""
        if self._factors:
            operator = LinearOperator(matrix.shape, lambda vector: self._factors.solve(matrix @ vector), dtype=float)
            solution, failed = gmres(operator, self._factors.solve(right), rtol=1e-3, restart=15, maxiter=1)
            if not failed:
                return solution
        self._factors = None
        self._factors = splu(matrix.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)
        return self._factors.solve(right)

    def current(self, voltage):
        """Return the whole cell's current at a terminal voltage."""
        size, free = self.size, self._free
        # The emitter follows its metal, and the bulk stays where it was.
        follows = self._is_positive.copy()
        follows[:size] = self._is_emitter
        self._potentials += (voltage - self.voltage) * follows
        self.voltage = voltage
        for _ in range(50):
            residual, matrix = self._linearise()
            step = np.zeros_like(residual)
            step[free] = self._solve_linear(matrix[free][:, free], -residual[free])
            # The bulk is nearly linear in the density, so Newton's step is taken in that.
            rise = step[:size] - step[size : 2 * size]
            in_density = VT * np.log1p(np.maximum(rise / VT, -0.99))
            step[:size] += np.where(self._is_emitter, 0, in_density - rise)
            self._potentials += step
            if abs(step).max() < 1e-6:
                return -2 * self._net_loss(self._split()).sum()
        raise RuntimeError(f"no convergence at {voltage} V")


def solve_wafer(case, layers, parts):
    """Return Isc, Voc and Pmp on one mesh."""
    wafer = Wafer(case, layers, parts)
    return key_points(wafer.current, wafer.voltage)
