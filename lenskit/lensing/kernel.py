"""How the inner loops of the binary lens and the planet search are compiled."""

from numba import njit

# Reordered sums and fused multiply-adds, but NaN and infinity keep their meaning.
_REORDER = {"contract", "reassoc", "nsz", "arcp"}

# A kernel allocates nothing, so it can do without numba's runtime. That spares an atomic
# reference count on every array passed, over which threads would otherwise contend.
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}

kernel = njit(fastmath=_REORDER, no_cfunc_wrapper=True, **_OPTIONS)  # type: ignore[call-overload]
# For the bodies of loops that must vectorise.
inlined = njit(fastmath=_REORDER, forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)  # type: ignore[call-overload]
# For set-up, which runs in one thread and may make arrays.
allocating = njit(fastmath=_REORDER, **(_OPTIONS | {"_nrt": True}))  # type: ignore[call-overload]
