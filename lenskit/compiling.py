"""How kernels are compiled, and where the compiled code is kept.

Numba's own cache notices a change only in a kernel's own file, although a kernel contains the code
and the constants of all that it calls. Ours is keyed by a fingerprint of all of those. It extends
classes that are internal to numba, so ``pyproject.toml`` bounds numba's version.
"""

import hashlib
import logging
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import is_jitted
from platformdirs import user_cache_path

from lenskit import stopwatch

_CONSTANTS = (int, float, complex, slice, np.ndarray, np.dtype)


@cache
def _fingerprint(module: str) -> str:
    """A digest of a module's source, and of the kernels, tuples and constants that it imports."""
    names = vars(sys.modules[module])
    digest = hashlib.sha256(Path(names["__file__"]).read_bytes() + Path(__file__).read_bytes())
    for value in list(names.values()):
        if is_jitted(value) or (isinstance(value, type) and issubclass(value, tuple)):
            if value.__module__ != module:
                digest.update(_fingerprint(value.__module__).encode())
        elif isinstance(value, _CONSTANTS):
            digest.update(pickle.dumps(value))
        elif isinstance(value, tuple):
            digest.update(repr(value).encode())
    return digest.hexdigest()[:16]


def _with_enclosed(function: Any) -> list[Any]:
    """`function`, and the kernels that a factory built it from."""
    enclosed = (cell.cell_contents.py_func for cell in function.__closure__ or ())
    return [function, *(inner for one in enclosed for inner in _with_enclosed(one))]


def folder() -> Path:
    chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    return Path(chosen or user_cache_path("lenskit-microlensing") / "compiled")


@cache
def _warn_uncached() -> None:
    logging.getLogger("lenskit").warning(
        f"lenskit: compiled code cannot be kept in {folder()}, so every run compiles it again: "
        "set NUMBA_CACHE_DIR to a folder that can be written"
    )


class _Locator(UserProvidedCacheLocator):
    def __init__(self, function: Any) -> None:
        self._lineno = function.__code__.co_firstlineno
        modules = [one.__module__ for one in _with_enclosed(function)]
        self._stamp = "-".join(map(_fingerprint, dict.fromkeys(modules)))
        self._py_file, self._cache_path = function.__code__.co_filename, folder() / self._stamp

    def get_source_stamp(self) -> str:
        return self._stamp

    @classmethod
    def from_function(cls, function: Any, _: str) -> "_Locator":
        return cls(function)


class _Storage(CompileResultCacheImpl):
    _locator_classes = (_Locator,)  # type: ignore[assignment]


class _Cache(FunctionCache):
    _impl_class = _Storage

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        # Numba would pickle the enclosed kernels, which differ from one process to the next.
        names = (one.__name__ for one in _with_enclosed(self._py_func))
        return signature, codegen.magic_tuple(), *names

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            try:
                super().save_overload(signature, compiled)
            except Exception:  # the index may be damaged: start a new one
                self.flush()
                super().save_overload(signature, compiled)
        except OSError:
            _warn_uncached()


class _Listener(event.Listener):
    """Numba announces each real compilation, and not what it finds in the cache."""

    def on_start(self, event: Any) -> None:
        stopwatch.set_compiling(id(event.data), True)

    def on_end(self, event: Any) -> None:
        stopwatch.set_compiling(id(event.data), False)


event.register("numba:compile", _Listener())


class _Library(JITCodeLibrary):
    """A kernel's machine code, which calls its own copies of other kernels.

    Each copy is optimised anew, and rounds differently. Numba would call whichever was loaded
    first, so a result would depend on what the process had done before.
    """

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # numba keeps this for the kernel's callers, still shared
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN"):
                function.linkage = "internal"
        super()._finalize_final_module()


class _Compiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def compiler(**options: Any) -> Callable[[Any], Any]:
    """A decorator like ``numba.njit(**options)``, cached, that releases the interpreter lock."""

    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

    def decorate(function: Any) -> Any:
        compiled = numba.njit(pipeline_class=_Compiler, **options)(function)
        compiled._cache = _Cache(function)
        return compiled

    return decorate


# Reordered sums and fused multiply-adds, but NaN and infinity keep their meaning.
_REORDER = {"contract", "reassoc", "nsz", "arcp"}

# A kernel allocates nothing, so it can do without numba's runtime. That spares an atomic
# reference count on every array passed, over which threads would otherwise contend.
kernel = compiler(fastmath=_REORDER, _nrt=False)
# For the bodies of loops that must vectorise.
inlined = compiler(fastmath=_REORDER, _nrt=False, forceinline=True)
# For code that makes arrays.
allocating = compiler(fastmath=_REORDER, _nrt=True)
