"""Tables as plain Markdown: every row is shown, and nbval can compare the text."""

from collections.abc import Iterable, Mapping
from typing import Any

from capnb._markdown import Markdown, pipe_table


def table(columns: Mapping[str, tuple[Iterable[Any], str]]) -> Markdown:
    """Lay out columns, each given as ``title: (values, format)``.

    Examples
    --------
    >>> table({"n": ([1, 2], "d"), "1/n": ([1, 0.5], ".2f")})
    |   n |  1/n |
    | --: | ---: |
    |   1 | 1.00 |
    |   2 | 0.50 |
    """
    cells = [[format(v, spec) for v in values] for values, spec in columns.values()]
    return pipe_table(list(columns), zip(*cells, strict=True))


def below(error: float, floor: float = 1e-12) -> str:
    """Write the size of an error, or only a floor that it is under.

    The digits of a rounding error differ from one machine to the next.

    Examples
    --------
    >>> below(3e-15), below(-2.46e-7)
    ('< 1e-12', '2.5e-07')
    """
    return f"< {floor:.0e}" if abs(error) < floor else f"{abs(error):.1e}"


def errata_table(errata: Any) -> Markdown:
    """Lay out the frame that :func:`capnb.printed.errata` returns."""
    rows = (
        [
            f"**{name}** {row['place']}",
            row["printed"],
            f"*{row['right']}.* {row['evidence']}",
        ]
        for name, row in errata.iterrows()
    )
    return pipe_table(["place", "printed", "right, and why"], rows)


def inventory_table(inventory: Any) -> Markdown:
    """Lay out the frame that :func:`capnb.printed.inventory` returns, with links."""
    rows = (
        [f"[{row['item']}](#{label})", row["shows"], row["status"]]
        for label, row in inventory.iterrows()
    )
    return pipe_table(["item", "shows", "status"], rows)
