"""Which pixels of a χ² map are so deep among lower bounds that they need no refit of their own.

The map is a chessboard. Its light squares are injected first, and a dark one is taken to be above
the ceiling if all the light ones near it are far above. No χ² below the ceiling is ever inferred.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter

from lenskit.types import Bools, Floats

WINDOW = 5  # pixels along a side, which holds about twelve light squares
COARSEST = 0.021  # Einstein radii; larger pixels could hide a valley, and are all injected
NEAR_HOST = 10  # pixels; χ² falls to zero at the host, maybe within one of them


class Chessboard(NamedTuple):
    dark: Bools

    def surrounded(self, far_above: Bools) -> Bools:
        """The dark squares with only light ones around them that are `far_above` the ceiling."""
        return self.dark & minimum_filter(far_above | self.dark, WINDOW, mode="constant")


def chessboard(axis: Floats) -> Chessboard | None:
    """The board for a map with these pixel centres along each side, if they are close enough."""
    pixel = axis[1] - axis[0]
    if pixel > COARSEST:
        return None
    # Counted from the middle, so that the eight pixels which share a caustic share a colour.
    k = np.abs(np.arange(1 - len(axis), len(axis), 2)) // 2
    return Chessboard(((k[:, None] + k) % 2 == 1) & (np.hypot(k[:, None], k) > NEAR_HOST))
