"""How results show themselves: rounded numbers, and tables for a notebook cell."""

import math
from collections.abc import Iterable, Sequence
from html import escape


def rounded(value: float, digits: int = 3) -> str:
    """To so many significant digits, with its trailing zeros: 0.500, 147, 1200."""
    text = f"{value:#.{digits}g}"
    return f"{float(text):.0f}" if 10 ** (digits - 1) <= abs(float(text)) < 1e6 else text


def with_error(value: float, error: float) -> str:
    """``value ± error``, to the error's second significant digit."""
    if not 0 < error < math.inf:
        return f"{value:.6g}"
    decimals = min(max(1 - math.floor(math.log10(error)), 0), 8)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def with_error_and_power(value: float, error: float) -> str:
    """As `with_error`, but ``(5.42 ± 0.75)e-5`` for a value whose zeros would be hard to count."""
    if not (0 < abs(value) < 1e-3 and 0 < error < math.inf):
        return with_error(value, error)
    power = math.floor(math.log10(abs(value)))
    return f"({with_error(value / 10**power, error / 10**power)})e{power}"


def html_table(
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    notes: Iterable[str] = (),
    *,
    lead: Iterable[str] = (),
) -> str:
    """A titled table between `lead` and `notes`. Every argument is text, never markup."""

    def row(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return (
        (f"<p><b>{escape(title)}</b></p>" if title else "")
        + "".join(f"<p>{escape(line)}</p>" for line in lead)
        + f"<table><thead>{row('th', header)}</thead><tbody>{body}</tbody></table>"
        + "".join(f"<p>{escape(note)}</p>" for note in notes)
    )
