"""Each solver's time and memory, at the easy and the hard ends of its range."""

import numpy as np
from timing import cpu_seconds, peak_megabytes

import capnb

CALLS = [
    "disk_pair_capacitance(radius=1, gap=1, rtol=1e-10)",
    "disk_pair_capacitance(radius=1, gap=1e-6, rtol=1e-10)",
    "disk_pair_capacitance(radius=1, gap=1, thickness=0.1, rtol=1e-6)",
    "disk_pair_capacitance(radius=1, gap=1e-3, thickness=1, rtol=1e-6)",
    "strip_line_capacitance(width=2, gap=2, ground_distance=1, rtol=1e-10)",
    "strip_line_capacitance(width=20, gap=2, ground_distance=0.01, rtol=1e-10)",
    "strip_line_capacitance(width=2e3, gap=2, ground_distance=1e-3, rtol=1e-10)",
    "strip_line_field(x=1, y=0, width=20, gap=2, ground_distance=0.01, rtol=1e-10)",
    "grating_capacitance(pitch=6.35, radius=0.318, height=5.08, rtol=1e-10)",
    "grating_capacitance(pitch=5, radius=1, height=1.5, rtol=1e-10)",
    "mesh_capacitance(pitch=6.35, radius=0.318, height=5.08)",
    "mesh_capacitance(pitch=25.4, radius=0.635, height=5.08)",
    "mesh_capacitance(pitch=150, radius=0.125, height=250)",
    "mesh_capacitance(pitch=2000, radius=1, height=1.5)",
    "wire_capacitance(length=200, radius=1, rtol=1e-6)",
    "wire_capacitance(length=30, radius=1e-3, height=1, rtol=1e-6)",
    "wire_capacitance(length=1e5, radius=1, height=10, plate_gap=20, rtol=1e-6)",
    "wire_natural_frequency(length=200, radius=1)",
    "wire_natural_frequency(length=30, radius=1e-3, height=1)",
    "wire_natural_frequency(length=1e5, radius=1, height=10, mode=5)",
]


def main():
    print("| call | relative error | CPU ms | peak MB |\n|---|--:|--:|--:|")
    for text in CALLS:

        def call(text=text):
            return eval(text, {name: getattr(capnb, name) for name in capnb.__all__})

        result, seconds = cpu_seconds(call)
        error = np.max(result.error / abs(result.value))
        memory = peak_megabytes(call)
        print(
            f"| {text} | {error:.0e} | {1e3 * seconds:.1f} | {memory:.0f} |", flush=True
        )
