"""Where to look for points that the front may still lack."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import isotonic_regression

from tsp4d_core import FloatArray, IntArray
from tsp4d_core.roles import Archive


def hull_rows(archive: Archive) -> IntArray:
    """The points at the corners of the front's convex hull. It needs two points or more."""
    across, down = np.abs(np.diff(archive.losses, axis=0)).T
    corners: IntArray = isotonic_regression(down / across, weights=across, increasing=False).blocks
    return corners


def promise(archive: Archive, tried: Sequence[float]) -> FloatArray:
    """By gap, how much a probe is worth. Nothing is worth more than the ends.

    What is missing lies between the front and its convex hull, so most likely where these are far
    apart. One probe finds a whole family of tours, so the next should be far from those `tried`,
    which are places on the first axis.
    """
    losses, proven = archive.losses, archive.proven
    if len(losses) < 2:
        return np.ones(len(proven))
    across, down = np.abs(np.diff(losses, axis=0) / np.ptp(losses, axis=0)).T
    hull_slopes = isotonic_regression(down / across, weights=across, increasing=False).x
    depths = (hull_slopes * across).cumsum() - (down.cumsum() - down)
    worth = depths**2 / (1 + hull_slopes**2)
    if tried:
        along = (across + down).cumsum()
        places = np.sort(np.interp(tried, losses[1:, 0], along))
        after = places.searchsorted(along).clip(max=len(places) - 1)
        worth *= np.abs(along - places[[after, after - 1]]).min(axis=0)
    # A point is proven only with the gaps on both sides, so proofs should lie together.
    is_beside_proof = np.append(proven[1:], False) | np.append(False, proven[:-1])
    ranked: FloatArray = np.concatenate(([np.inf], worth, [np.inf])) * (1 + 99 * is_beside_proof)
    return ranked
