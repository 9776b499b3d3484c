"""The potential that each basis function of an element makes at given points.

Distant points get a Gauss rule on a fixed grid. Near ones get a rule of their own: the
element is swept by straight spokes, and both the integral along a spoke and that over
the spokes are mapped by a sinh about the integrand's singularities in the complex
plane. Those are known in closed form, so the rule is as good on a sliver as on a
square. `digits` sets the number of nodes everywhere.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from capnb._checks import Complexes, Floats
from capnb._quadrature import gauss
from capnb.solvers._patch.element import ALONG, Axis, Element
from capnb.solvers._patch.kernel import Kernel

Indices = NDArray[np.intp]

# The fixed grids have this many more nodes than the basis, in each direction.
_EXTRA_NODES = np.array([0, 3, 9])
_MOST_NODES = 160
# Arrays of this size stay in the processor's cache.
_BLOCK = 16384
_NEAR_BLOCK = 1024


def potentials(
    element: Element, points: Complexes, kernel: Kernel, digits: float
) -> Floats:
    """Return the potential at each point (rows) of each basis function (columns)."""
    distance = _distance(element, points)
    along, across = (
        _grid_level(axis, distance / length, digits)
        for axis, length in zip(element.axes, element.lengths, strict=True)
    )
    levels = len(_EXTRA_NODES)
    near = (along == levels) | (across == levels)
    codes = np.where(near, -1, along * levels + across)
    result = np.empty((points.size, element.unknowns))
    for code in np.unique(codes):
        chosen = np.flatnonzero(codes == code)
        if code < 0:
            for rows in _blocks(chosen, _NEAR_BLOCK):
                result[rows] = _near(element, points[rows], kernel, digits)
        else:
            extras = _EXTRA_NODES[list(divmod(code, levels))]
            result[chosen] = _on_grid(element, points[chosen], kernel, extras)
    return result


def finer_charges(
    element: Element, charges: Floats, height: float
) -> tuple[Complexes, Floats]:
    """Move an element's charges to the nodes of a finer Gauss rule.

    On a thin slab the misfit swings quickly across the layer at the edge, and a rule
    only a little finer can sum it to zero by chance.
    """
    (u, along), (v, across) = (
        _grid_rule(
            axis.order, axis.pinch, 5 if axis.bend and length > 20 * height else 2
        )
        for axis, length in zip(element.axes, element.lengths, strict=True)
    )
    table = along @ charges.reshape(-1, across.shape[1]) @ across.T
    return element.grid(u, v), table.ravel()


def segment_distance(
    points: Complexes, start: Complexes | complex, end: Complexes | complex
) -> tuple[Floats, Floats]:
    """Return the distance to a segment, and how far along it the nearest point is."""
    step, offset = np.asarray(end - start), points - start
    along = (offset * step.conj()).real / np.maximum(np.abs(step) ** 2, 1e-300)
    along = np.minimum(np.maximum(along, 0), 1)
    return np.abs(offset - along * step), along


def _blocks(indices: Indices, size: int) -> Iterator[Indices]:
    return (indices[start : start + size] for start in range(0, indices.size, size))


def _distance(element: Element, points: Complexes) -> Floats:
    """Return the distance from the element, never overestimated."""
    a, b, c, d = element.corners
    starts, ends = np.array([[a], [b], [d], [c]]), np.array([[b], [d], [c], [a]])
    distance = segment_distance(points, starts, ends)[0].min(axis=0)
    turns = ((points - starts) * (ends - starts).conj()).imag
    distance[(turns >= 0).all(axis=0) | (turns <= 0).all(axis=0)] = 0
    if element.arc:
        return np.maximum(distance - abs(element.arc.bulge(0.5)), 0)
    return distance


def _grid_level(axis: Axis, distance: Floats, digits: float) -> Indices:
    """Choose a fixed grid from the distance in element lengths, if any will do."""
    # A rule of n nodes errs by rho^(-2n), less what the charge's own variation uses up.
    rho = 10 ** (digits / (2 * (axis.order + _EXTRA_NODES) - axis.order / 3))
    height, bend = (rho - 1 / rho) / 4, abs(axis.bend)
    needed = np.maximum(height * (1 + 0.6 * bend), bend * height**2)
    return np.asarray((distance[:, None] < needed).sum(axis=1))


@cache
def _grid_rule(order: int, pinch: int, extra: int) -> tuple[Floats, Floats]:
    """Return nodes, and the charge that each basis function puts at each."""
    axis = Axis(order, pinch=pinch)
    if extra == 0:
        return axis.basis.nodes, np.eye(order)
    finer = Axis(order + extra, pinch=pinch).basis
    return finer.nodes, finer.weights[:, None] * axis.functions(finer.nodes)


def _on_grid(
    element: Element, points: Complexes, kernel: Kernel, extras: Indices
) -> Floats:
    (u, along), (v, across) = (
        _grid_rule(axis.order, axis.pinch, int(extra))
        for axis, extra in zip(element.axes, extras, strict=True)
    )
    sources = element.grid(u, v)[:, None]
    x, y = points.real.copy(), points.imag.copy()
    result = np.empty((element.unknowns, points.size))
    size = max(1, _BLOCK // sources.size)
    for start in range(0, points.size, size):
        block = slice(start, start + size)
        squares, dy = x[block] - sources.real, y[block] - sources.imag
        squares *= squares
        dy *= dy
        squares += dy
        values = kernel(squares)
        if extras.any():
            values = (along.T @ values.reshape(u.size, -1)).reshape(
                -1, v.size, len(dy.T)
            )
            values = (across.T @ values).reshape(element.unknowns, -1)
        result[:, block] = values
    return result.T


def _near(element: Element, points: Complexes, kernel: Kernel, digits: float) -> Floats:
    owner, u, weights = _spoke_rule(element, points, kernel.height, digits)
    along, across = element.axes
    start, step = element.spoke(along.stretch(u))
    offset = (points - element.corners[0])[owner] - start
    inner = _along_spokes(across, offset / step, np.abs(step), kernel, digits)
    outer = weights[:, None] * along.functions(u)
    # Pad each point's spokes to one count, so that the sum is a matrix product.
    counts = np.bincount(owner, minlength=points.size)
    slot = np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]
    left = np.zeros((points.size, counts.max(), along.order))
    right = np.zeros((points.size, counts.max(), across.order))
    left[owner, slot], right[owner, slot] = outer, inner
    return (left.transpose(0, 2, 1) @ right).reshape(points.size, -1)


def _node_count(span: Floats, order: int, digits: float) -> Indices:
    """Return the nodes needed over a range `span` of a sinh map's argument."""
    wanted = digits * (0.35 + 0.2 * span) + order / 2
    return np.minimum(np.ceil(wanted), _MOST_NODES).astype(np.intp)


def _along_spokes(
    axis: Axis, place: Complexes, length: Floats, kernel: Kernel, digits: float
) -> Floats:
    """Integrate each basis function along each spoke.

    `place` is the target in the spoke's own frame, in which the spoke is [0, 1].
    """
    pole = axis.unstretch(place)
    centre = np.clip(pole.real, 0, 1)
    width = np.maximum(np.abs(pole - centre), 1e-13)
    low = -np.arcsinh(centre / width)
    span = np.arcsinh((1 - centre) / width) - low
    counts = 4 * -(-_node_count(span, axis.order, digits) // 4)
    miss = axis.stretch(centre) - place.real
    slope = 1 - axis.bend + 2 * axis.bend * centre
    beside = (np.maximum(np.abs(place.imag), 1e-15) * length) ** 2

    powers = axis.basis.powers
    moments = np.empty((len(powers), place.size))
    for count in np.unique(counts):
        nodes, weights = gauss(int(count))
        unit = (1 + nodes[:, None]) / 2
        for k in _blocks(np.flatnonzero(counts == count), _BLOCK // count):
            rise = np.exp(low[k] + span[k] * unit)
            fall = 1 / rise
            step = rise - fall
            step *= width[k] / 2
            rise += fall
            squares = axis.bend * step
            squares += slope[k]
            squares *= step
            squares += miss[k]
            squares *= length[k]
            squares *= squares
            squares += beside[k]
            rise *= kernel(squares)
            step *= 2
            step += 2 * centre[k] - 1
            sums = np.empty((len(powers), k.size))
            for row in sums:
                np.dot(weights, rise, out=row)
                rise *= step
            moments[:, k] = sums
    return (moments * (width * span / 4)).T @ powers


def _singularities(element: Element, points: Complexes) -> Complexes:
    """Return the three values of s at which the integral along a spoke is singular.

    There the spoke passes through the point, or starts at it, or ends at it. One that
    does not exist is put far away.
    """
    a, b, c, d = element.corners
    found = [np.clip(element.locate(points)[0], -1e3, 1e3) + 0j]
    for t, (first, last) in enumerate([(a, b), (c, d)]):
        if first == last:
            found.append(np.full(points.size, 1e3 + 0j))
            continue
        s = straight = (points - first) / (last - first)
        if element.arc:
            share, close = element.arc.shares[t], np.abs(s - 0.5) < 1.2
            for _ in range(12):
                bulge = share * element.arc.bulge(np.where(close, s, 0))
                s = (s + straight - bulge / (last - first)) / 2
        found.append(s)
    return np.array(found)


@cache
def _all_rules() -> tuple[Floats, Floats]:
    """Return the Gauss rules on [0, 1] end to end; rule n starts at n(n - 1)/2."""
    rules = [gauss(n) for n in range(1, _MOST_NODES // 2 + 1)]
    nodes, weights = (np.concatenate(part) for part in zip(*rules, strict=True))
    return (1 + nodes) / 2, weights / 2


def _spoke_rule(
    element: Element, points: Complexes, height: float, digits: float
) -> tuple[Indices, Floats, Floats]:
    """Return, for every spoke to be used, its point's index, its u and its weight.

    Each singularity that no nearer one hides gets a stretch of [0, 1] to itself, with
    a rule running outwards from it both ways.
    """
    axis, singular = element.axes[ALONG], _singularities(element, points)
    poles = axis.unstretch(singular)
    centres = np.clip(poles.real, 0, 1)
    widths = np.abs(poles - centres)
    on_element = widths[0] < 1e-12
    # The true logarithm there needs a map that is cubic out to the next feature.
    feature = np.minimum(np.abs(poles[1:] - poles[0]).min(axis=0), 1)
    if math.isfinite(height):
        image = axis.unstretch(singular[0] + 2j * height / element.lengths[ALONG])
        feature = np.minimum(feature, np.abs(image - poles[0]))
    if axis.bend:
        feature = np.minimum(
            feature, np.abs(2 * poles[0] + (1 - axis.bend) / axis.bend)
        )
    widths[0] = np.where(on_element, feature * 10 ** (1.6 - digits / 2), widths[0])
    widths = np.maximum(widths, 1e-13)

    rank = np.argsort(np.argsort(widths, axis=0, kind="stable"), axis=0)
    apart = centres[:, None] - centres
    hidden = ((rank < rank[:, None]) & (np.abs(apart) < widths[:, None])).any(axis=1)
    shown = ~hidden & ~np.eye(3, dtype=bool)[..., None]
    reach = np.array(
        [
            np.where(shown & (way * apart < 0), np.abs(apart) / 2, end[:, None]).min(1)
            for way, end in ((-1, centres), (1, 1 - centres))
        ]
    )
    owner, which, side = np.nonzero(((reach > 0) & ~hidden).T)
    reach, width = reach[side, which, owner], widths[which, owner]
    cubic = (which == 0) & on_element[owner]
    span = np.maximum(np.arcsinh(reach / width), 0.5 * cubic)
    scale = reach / (np.sinh(span) * np.where(cubic, np.tanh(span) ** 2, 1))
    counts = _node_count(span + 3 * cubic, axis.order, digits)
    counts = np.minimum(counts, _MOST_NODES // 2)

    stretch = np.repeat(np.arange(counts.size), counts)
    first = counts * (counts - 1) // 2 - (np.cumsum(counts) - counts)
    nodes, weights = (a[first[stretch] + np.arange(stretch.size)] for a in _all_rules())
    angle, cubic = span[stretch] * nodes, cubic[stretch]
    sinh, cosh = np.sinh(angle), np.cosh(angle)
    damping = np.where(cubic, (sinh / cosh) ** 2, 1)
    rate = damping * (cosh + 2 * cubic / cosh)
    u = (
        centres[which, owner][stretch]
        + ((2 * side - 1) * scale)[stretch] * sinh * damping
    )
    return owner[stretch], u, weights * rate * (scale * span)[stretch]
