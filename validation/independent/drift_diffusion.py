"""A back-contact unit cell in DEVSIM, which solves Poisson's equation with drift and diffusion of both carriers.

Nothing is assumed to be neutral. The stripes are real layers, 0.2 um deep and evenly doped to give their sheet
resistance, so the junctions and their space charge are resolved. The statistics are Boltzmann's, and the mobilities
constant. Units are cm, A and V, at 25 C.

DEVSIM is not a dependency. Install it with `pip install devsim`, and name a BLAS and LAPACK in `DEVSIM_MATH_LIBS`.
"""

import numpy as np

from validation.independent.wafer import UM, VT, Q, key_points, linear_auger, mesh_lines, middles, shares, widths

DEPTH = 0.2 * UM
PERMITTIVITY = 11.7 * 8.8541878e-14
_WHERE = {"device": "cell", "region": "silicon"}
_UNKNOWNS = ("Potential", "Electrons", "Holes")

_EXCESS = "(Electrons * Holes - ni^2)"
_BULK = f"q * {_EXCESS} * (1 / (lifetime * (Electrons + Holes + 2 * ni)) + auger + 3e-29 * Holes^0.92)"
_LOSS = f"(InBulk * {_BULK} + Saturation * {_EXCESS} / ni^2 - Generation)"
_TO_P_METAL = "PContact * (Potential + vt * log(Holes / ni) - bias)"
_TO_N_METAL = "NContact * (Potential - vt * log(Electrons / ni))"
_RISE = "((Potential@n1 - Potential@n0) / vt)"
# For each unknown: the flux along an edge, which for the carriers is Scharfetter and Gummel's, and the sink at a node.
_EQUATIONS = {
    "Potential": (f"-permittivity * vt * {_RISE} * EdgeInverseLength", "q * (Electrons - Holes - Doping)"),
    "Electrons": (
        f"q * electron_mobility * vt * EdgeInverseLength * (Electrons@n1 * B({_RISE}) - Electrons@n0 * B(-{_RISE}))",
        f"{_TO_N_METAL} - {_LOSS}",
    ),
    "Holes": (
        f"q * hole_mobility * vt * EdgeInverseLength * (Holes@n0 * B({_RISE}) - Holes@n1 * B(-{_RISE}))",
        f"{_TO_P_METAL} + {_LOSS}",
    ),
}


def _mesh(case, parts):
    """Return the lines from the middle of a p stripe to that of an n stripe, and from the rear to the front."""

    def step(distance):
        return np.minimum(0.02 * UM + distance, 40 * UM)

    keys = case["back_contact"]
    half = keys["pitch"] / 2
    junctions = [keys["p"]["width"] / 2, half - keys["n"]["width"] / 2]
    breaks = [0, keys["p"]["contact_width"] / 2, *junctions, half - keys["n"]["contact_width"] / 2, half]
    x = mesh_lines(breaks, junctions, step, parts)
    y = mesh_lines([0, DEPTH, case["base"]["thickness"]], [DEPTH], step, parts)
    return x, y


def _fields(case, x, y):
    """Return the values on the grid of nodes. Those of the surfaces are per volume of their nodes."""
    base, keys = case["base"], case["back_contact"]

    def mean(cells):
        return shares(x) @ cells @ shares(y).T / np.outer(widths(x), widths(y))

    def on_surface(intervals, row):
        values = np.zeros((len(x), len(y)))
        values[:, row] = shares(x) @ intervals / widths(x) / widths(y)[row]
        return values

    whole = np.ones(len(x) - 1)
    doping = np.full((len(x) - 1, len(y) - 1), base["doping"])
    j0 = keys["gap"]["j0"] * whole
    fields = {}
    for name, axis, sign, majority, minority in (
        ("p", x[0], -1, "hole_mobility", "electron_mobility"),
        ("n", x[-1], 1, "electron_mobility", "hole_mobility"),
    ):
        stripe = keys[name]
        in_stripe = abs(middles(x) - axis) < stripe["width"] / 2
        in_contact = abs(middles(x) - axis) < stripe["contact_width"] / 2
        density = 1 / (Q * base[majority] * stripe["sheet_resistance"] * DEPTH)
        doping[np.outer(in_stripe, middles(y) < DEPTH)] = sign * density
        # A stripe's J0 is that of its surface in series with diffusion through the layer.
        diffusion = Q * base["intrinsic_density"] ** 2 * base[minority] * VT / (density * DEPTH)
        j0[in_stripe] = 1 / (1 / stripe["j0"] - 1 / diffusion)
        j0[in_contact] = 1 / (1 / stripe["j0_metal"] - 1 / diffusion)
        fields[f"{name.upper()}Contact"] = on_surface(in_contact / stripe["contact_resistivity"], 0)
    return fields | {
        "Doping": mean(doping),
        "InBulk": mean(doping == base["doping"]),
        "Saturation": on_surface(j0, 0) + on_surface(keys["front"]["j0"] * whole, -1),
        "Generation": on_surface(case["junction"]["photocurrent"] * whole, -1),
    }


class UnitCell:
    """Half a pitch of a cell with ideal metal. `parts` refines the mesh."""

    def __init__(self, case, parts, voltage):
        import devsim

        self._devsim = devsim
        self.voltage = voltage
        self._length = 2 * np.prod(case["cell"]["size"]) / case["back_contact"]["pitch"]
        devsim.reset_devsim()
        base = case["base"]
        parameters = {key: base[key] for key in ("lifetime", "electron_mobility", "hole_mobility")}
        parameters |= {"q": Q, "vt": VT, "permittivity": PERMITTIVITY, "bias": voltage}
        parameters |= {"ni": base["intrinsic_density"], "auger": linear_auger(base["doping"])}
        for name, value in parameters.items():
            devsim.set_parameter(name=name, value=value)
        self._create_device(case, *_mesh(case, parts))
        self._start(base["intrinsic_density"])
        for unknown, (flux, sink) in _EQUATIONS.items():
            self._set_equation(unknown, flux, sink, _UNKNOWNS)
        devsim.node_model(**_WHERE, name="Collected", equation=f"-{_LOSS} * NodeVolume")

    def _get(self, name):
        return np.array(self._devsim.get_node_model_values(**_WHERE, name=name))

    def _set(self, name, values):
        self._devsim.node_solution(**_WHERE, name=name)
        self._devsim.set_node_values(**_WHERE, name=name, values=values.tolist())

    def _create_device(self, case, x, y):
        devsim = self._devsim
        devsim.create_2d_mesh(mesh="mesh")
        for direction, lines in (("x", x), ("y", y)):
            for line in lines:
                devsim.add_2d_mesh_line(mesh="mesh", dir=direction, pos=line, ps=1.0)
        devsim.add_2d_region(mesh="mesh", region="silicon", material="Si")
        devsim.finalize_mesh(mesh="mesh")
        devsim.create_device(mesh="mesh", device="cell")
        nodes = np.searchsorted(middles(x), self._get("x")), np.searchsorted(middles(y), self._get("y"))
        assert len(nodes[0]) == len(x) * len(y)
        for name, values in _fields(case, x, y).items():
            self._set(name, values[nodes])

    def _start(self, intrinsic):
        """Solve Poisson's equation alone, with flat quasi-Fermi potentials that the bias separates."""
        neutral = np.arcsinh(self._get("Doping") / (2 * intrinsic * np.exp(self.voltage / (2 * VT))))
        self._set("Potential", self.voltage / 2 + VT * neutral)
        densities = {"Electrons": "ni * exp(Potential / vt)", "Holes": "ni * exp((bias - Potential) / vt)"}
        charge = "q * ({Electrons} - {Holes} - Doping)".format(**densities)
        self._set_equation("Potential", _EQUATIONS["Potential"][0], charge, ["Potential"])
        self._solve()
        for name, density in densities.items():
            self._devsim.node_model(**_WHERE, name=f"First{name}", equation=density)
            self._set(name, self._get(f"First{name}"))

    def _set_equation(self, unknown, flux, sink, variables):
        devsim = self._devsim
        for variable in variables:
            if f"{variable}@n0" not in devsim.get_edge_model_list(**_WHERE):
                devsim.edge_from_node_model(**_WHERE, node_model=variable)
        ends = [f"{variable}@{end}" for variable in variables for end in ("n0", "n1")]
        for create, name, equation, arguments in (
            (devsim.edge_model, f"{unknown}Flux", flux, ends),
            (devsim.node_model, f"{unknown}Sink", sink, variables),
        ):
            create(**_WHERE, name=name, equation=equation)
            for argument in arguments:
                create(**_WHERE, name=f"{name}:{argument}", equation=f"diff({equation}, {argument})")
        devsim.equation(
            **_WHERE,
            name=f"{unknown}Equation",
            variable_name=unknown,
            edge_model=f"{unknown}Flux",
            node_model=f"{unknown}Sink",
            variable_update="log_damp" if unknown == "Potential" else "positive",
        )

    def _solve(self):
        self._devsim.solve(type="dc", absolute_error=1e30, relative_error=1e-5, maximum_iterations=50)

    def current(self, voltage):
        """Return the whole cell's current at a terminal voltage, which is approached in steps."""
        count = 1 + int(abs(voltage - self.voltage) / 0.05)
        for bias in np.linspace(self.voltage, voltage, count + 1)[1:]:
            self._devsim.set_parameter(name="bias", value=bias)
            self._solve()
        self.voltage = voltage
        return self._length * self._get("Collected").sum()


def solve_unit_cell(case, parts, v_oc=0.72):
    """Return Isc, Voc and Pmp on one mesh, from a guess of Voc."""
    return key_points(UnitCell(case, parts, v_oc).current, v_oc)
