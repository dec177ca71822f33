"""One event's solutions as a LaTeX table, which needs no package."""

import re

from lenskit.binaries.result import Search
from lenskit.escape import latex
from lenskit.fitting.solution import Fit, solution_table
from lenskit.fitting.trust import MEANINGS
from lenskit.results.photometry import photometry_rows

MOST_COLUMNS = 4  # that fit across a page
_NAMES = {
    "s": "$s$",
    "q": "$q$",
    "alpha (deg)": r"$\alpha$ (deg)",
    "χ²": r"$\chi^2$",
    "Δχ²": r"$\Delta\chi^2$",
    "t0 (HJD)": "$t_0$ (HJD)",
    "u0": "$u_0$",
    "tE (d)": r"$t_\mathrm{E}$ (d)",
    "piEN": r"$\pi_\mathrm{E,N}$",
    "piEE": r"$\pi_\mathrm{E,E}$",
    "rho": r"$\rho$",
    "v_hel_N (km/s)": r"$\tilde v_\mathrm{hel,N}$ (km\,s$^{-1}$)",
    "v_hel_E (km/s)": r"$\tilde v_\mathrm{hel,E}$ (km\,s$^{-1}$)",
    "tE' (d)": r"$t'_\mathrm{E}$ (d)",
    "chain / τ": r"chain / $\tau$",
}


def solutions_latex(fit: Fit) -> str:
    """A column for each solution, with its parameters and each data set's fluxes."""
    (_, *labels), parameters = solution_table(fit.solutions)
    caption = f"Single-lens solutions of {latex(fit.event.title)}.{_frame(fit)}"
    if fit.trust in ("doubtful", "bad"):
        caption += f" {MEANINGS[fit.trust]}"
    return _table(caption, labels, parameters, photometry_rows(fit, fit.solutions))


def search_latex(search: Search) -> str:
    """A column for each of the best binary lenses, with each data set's fluxes."""
    header, rows = search.table()
    (_, *labels), *parameters = map(list, zip(header, *rows[:MOST_COLUMNS], strict=True))
    caption = f"Binary-lens solutions of {latex(search.event.title)}"
    caption += f": the best {MOST_COLUMNS} of {len(rows)}." if len(rows) > MOST_COLUMNS else "."
    caption += rf" The best gains $\Delta\chi^2 = {search.delta_chi2:.0f}$ on a single lens."
    fluxes = photometry_rows(search, search.solutions[:MOST_COLUMNS])
    return _table(caption + _frame(search), labels, parameters, fluxes)


def _frame(result: Fit | Search) -> str:
    if not result.best.has_parallax:
        return ""
    return rf" The frame is geocentric, at $t_{{0,\mathrm{{par}}}} = {result.t0_par:.4f}$."


def _table(caption: str, labels: list[str], *blocks: list[list[str]]) -> str:
    lines = [
        r"\begin{table*}",
        rf"\caption{{{caption}}}",
        r"\centering\footnotesize",
        rf"\begin{{tabular}}{{l{'c' * len(labels)}}}",
    ]
    for block in ([["", *labels]], *blocks):
        lines += [r"\hline", *(_row(name, cells) for name, *cells in block)]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table*}", ""])


def _row(name: str, cells: list[str]) -> str:
    return " & ".join([_NAMES.get(name) or latex(name), *map(_formula, cells)]) + r" \\"


def _formula(cell: str) -> str:
    if re.match(r"[a-z]{4}", cell):  # a binary lens's label, such as "wide (+,-)"
        return re.sub(r"\(.*\)", r"$\g<0>$", cell)
    cell = re.sub(r"(?<=[\d)])e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", cell)
    return cell and "$" + cell.replace("±", r"\pm").replace("piE", r"\pi_\mathrm{E}") + "$"
