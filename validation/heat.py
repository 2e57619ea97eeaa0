"""Temperatures from cosine series, which share nothing with the finite volumes."""

import numpy as np
import shapely
from scipy.fft import dctn, idctn
from scipy.sparse.linalg import LinearOperator, cg

import gridsim
from gridsim.design.templates import templates

# Thickness and conductivity, in SI units, as in the `voids` template.
SILICON, SOLDER = (250e-6, 148.0), (50e-6, 33.0)
BOARD = ((70e-6, 390.0), (100e-6, 3.0), (1.5e-3, 200.0))
SIZE, FLUX, AIR = (19e-3, 14e-3), 5.1e4, 0.026

# The least, mean and highest rise from an independent three-dimensional solver.
RISES = {
    "none": (None, (2.255, 2.255, 2.255)),
    "2 x 2 discs, 20 %": ({"type": "array", "count": [2, 2], "fraction": 0.2}, (2.328, 2.631, 4.19)),
    "10 x 7 discs, 20 %": ({"type": "array", "count": [10, 7], "fraction": 0.2}, (2.291, 2.318, 2.411)),
}


def soldered(voids, changes=None):
    return gridsim.load(templates()["voids"], {"mount.layers.1.voids": voids, **(changes or {})})


def loaded(voids):
    """Under the fixed heat of the references. The grid on top is coarse, since it then changes no temperature."""
    return soldered(voids, {"mount.heat": f"{FLUX} W/m2", "pattern.fingers": 8, "light.suns": 1, "rear": None})


def rises(result):
    return np.array([result.t_min, result.t_mean, result.t_max]) - result.design.mount.sink_temperature


def _wavenumbers(size, shape):
    numbers = np.hypot(*np.ix_(*(np.pi * np.arange(count) / side for count, side in zip(shape, size, strict=True))))
    return np.maximum(numbers, 1e-6)


def impedance(layers, wavenumbers, below=0.0):
    """Temperature over flux at the top of the layers, for each cosine."""
    for thickness, conductivity in reversed(layers):
        own, tanh = 1 / (conductivity * wavenumbers), np.tanh(wavenumbers * thickness)
        below = own * (below + own * tanh) / (own + below * tanh)
    return below


def rises_over_voids(voids, shape=(456, 336)):
    """The flux through the solder is the unknown. Heat crosses that thin layer straight down."""
    k, fine = _wavenumbers(SIZE, shape), 3
    x, y = (side * ((np.arange(fine * n) + 0.5) / (fine * n) - 0.5) for n, side in zip(shape, SIZE, strict=True))
    void = shapely.contains_xy(voids, x[:, None], y).reshape(shape[0], fine, shape[1], fine).mean(axis=(1, 3))
    solder = SOLDER[0] / ((1 - void) * SOLDER[1] + void * AIR)
    depth, own = np.minimum(k * SILICON[0], 100), 1 / (SILICON[1] * k)
    near, far = own / np.tanh(depth), own / np.sinh(depth)
    # The mean flux is known, and the mean temperature follows from it.
    both = near + impedance(BOARD, k)
    both[0, 0] = far[0, 0] = 1.0

    def filtered(weights, values):
        return idctn(weights * dctn(values.reshape(shape), norm="ortho"), norm="ortho")

    def drop(flux):
        return (filtered(both, flux) + solder * flux.reshape(shape)).ravel()

    count = solder.size
    inverse = LinearOperator((count, count), lambda r: (r.reshape(shape) / (solder + np.median(both))).ravel())
    flux, status = cg(LinearOperator((count, count), drop), np.ones(count), rtol=1e-12, maxiter=5000, M=inverse)
    assert status == 0
    flux = flux.reshape(shape) * FLUX / flux.mean()
    far[0, 0] = 0
    mean = FLUX * (SILICON[0] / SILICON[1] + sum(t / c for t, c in BOARD)) + (solder * flux).mean()
    top = mean - filtered(far, flux)
    return np.array([top.min(), top.mean(), top.max()])


def rises_on_plate(source, plate, layers, coefficient, flux, terms=1500):
    """Of an evenly heated rectangle in the middle of a wider plate, which is cooled from below."""
    k = _wavenumbers(np.divide(plate, 2), (terms, terms))
    orders = np.arange(terms)
    parts = [np.sinc(orders * side / whole) for side, whole in zip(source, plate, strict=True)]
    weights = [
        np.where(orders, 2, 1) * part * side / whole for part, side, whole in zip(parts, source, plate, strict=True)
    ]
    modes = flux * np.outer(*weights) * impedance(layers, k, 1 / coefficient)
    corner = [np.cos(np.pi * orders * side / whole) for side, whole in zip(source, plate, strict=True)]
    return np.array([corner[0] @ modes @ corner[1], parts[0] @ modes @ parts[1], modes.sum()])
