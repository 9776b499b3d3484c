"""Natural frequencies beside those of NEC-2, which needs the optional extra `peers`.

NEC works at real frequencies only. A rational function is fitted to the admittance at a
feed point, and its pole is the natural frequency. NEC has a thin-wire kernel and its
own treatment of the ends, so about one part in 1000 is all that can be asked.
"""

import importlib.util

import numpy as np
from scipy.constants import c
from scipy.interpolate import AAA

from capnb import wire_natural_frequency

# Length, radius, height, tilt and mode.
CASES = [
    (1, 0.001, np.inf, 0, 1),
    (1, 0.001, np.inf, 0, 3),
    (1, 0.005, 1, 0, 1),
    (1, 0.001, 0.6, np.pi / 4, 2),
    (30, 0.001, 1, 0, 1),
    (20, 0.02, 10.5, np.pi / 2, 1),
]
LIMIT = 2e-3


def admittance(length, radius, height, tilt, hertz):
    """Return NEC's admittance at a feed a fifth of the way along the wire."""
    from PyNEC import nec_context

    grounded = bool(np.isfinite(height))
    x, z = length / 2 * np.cos(tilt), length / 2 * np.sin(tilt)
    centre = height if grounded else 0
    # NEC's kernel drifts as segments shrink to a few radii: at length/radius 200 the
    # difference grows from 6e-4 with 21 segments to 3e-3 with 81.
    segments = min(81, 1 + round(length / (10 * radius)))
    nec = nec_context()
    nec.get_geometry().wire(
        1, segments, -x, 0, centre - z, x, 0, centre + z, radius, 1, 1
    )
    nec.geometry_complete(int(grounded))
    nec.gn_card(1 if grounded else -1, 0, 0, 0, 0, 0, 0, 0)
    nec.ex_card(0, 1, segments // 5, 0, 1, 0, 0, 0, 0, 0)
    nec.fr_card(0, 1, hertz / 1e6, 0)
    nec.xq_card(0)
    return 1 / nec.get_input_parameters(0).get_impedance()[0]


def nec_pole(length, radius, height, tilt, mode):
    """Return the pole of s length/c nearest to i n pi, with no help from the solver."""
    wavenumbers = np.pi * (mode + np.linspace(-0.4, 0.3, 29))
    hertz = wavenumbers * c / (2 * np.pi * length)
    values = [admittance(length, radius, height, tilt, f) for f in hertz]
    fit = AAA(1j * wavenumbers, values, rtol=1e-6)
    strong = fit.poles()[abs(fit.residues()) > 1e-4]
    return strong[abs(strong - 1j * np.pi * mode).argmin()]


def main():
    if importlib.util.find_spec("PyNEC") is None:
        print('Skipped: PyNEC is absent. Install it with pip install ".[peers]".')
        return
    print("| length, radius, height, tilt, mode | s L/c | NEC-2 | difference |")
    print("|---|--:|--:|--:|")
    for case in CASES:
        names = ("length", "radius", "height", "tilt", "mode")
        result = wire_natural_frequency(**dict(zip(names, case, strict=True)))
        ours, theirs = result.value * case[0] / c, nec_pole(*case)
        difference = abs(theirs / ours - 1)
        geometry = ", ".join(f"{number:.3g}" for number in case)
        print(
            f"| {geometry} | {ours:.4f} | {theirs:.4f} | {difference:.1e} |", flush=True
        )
        if difference > LIMIT:
            raise SystemExit(f"NEC-2 and the solver differ by more than {LIMIT:g}")
