"""The cache of compiled code, on a small package of kernels in a process of its own."""

import os
import subprocess
import sys

import pytest

FILES = {
    "constant.py": "SCALE = 2.0\n",
    "inner.py": "from lenskit.compiling import kernel\nfrom constant import SCALE\n"
    "@kernel\ndef inner(x):\n    return SCALE * x\n",
    "outer.py": "from lenskit.compiling import kernel\nfrom inner import inner\n"
    "@kernel\ndef outer(x):\n    return inner(x) + 1\n",
}


@pytest.fixture
def run(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def run(**settings):
        """The kernel's value, whether it came from the cache, and the lines of standard error."""
        script = "from outer import outer; print(outer(3.0), len(outer.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | settings
        done = subprocess.run(
            [sys.executable, "-Bc", script], cwd=tmp_path, env=environment, capture_output=True
        )
        assert done.returncode == 0, done.stderr
        return *map(float, done.stdout.split()), done.stderr.decode().splitlines()

    return run


def test_a_change_to_a_kernel_or_a_constant_reaches_its_callers(run, tmp_path):
    assert [run(), run()] == [(7, False, []), (7, True, [])]
    (tmp_path / "inner.py").write_text(FILES["inner.py"].replace("*", "+"))
    assert run() == (6, False, [])
    (tmp_path / "constant.py").write_text("SCALE = 5.0\n")
    assert run() == (9, False, [])


def test_damaged_files_are_rebuilt(run, tmp_path):
    run()
    for pattern in ("*.nbi", "*.nbc"):
        paths = list((tmp_path / "cache").rglob(pattern))
        assert paths
        for path in paths:
            path.write_bytes(path.read_bytes()[:40])
        assert [run(), run()] == [(7, False, []), (7, True, [])]


def test_with_nowhere_to_write_it_warns_in_one_line(run, tmp_path):
    blocked = str(tmp_path / "constant.py" / "folder")  # not even root can make this
    value, cached, (warning,) = run(NUMBA_CACHE_DIR="", HOME=blocked, XDG_CACHE_HOME=blocked)
    assert (value, cached) == (7, False) and "NUMBA_CACHE_DIR" in warning


CALLERS = """
import math
from lenskit.compiling import kernel

@kernel
def long(x):
{body}
    return x

@kernel
def caller(x):
    return long(x) + long(2 * x)

caller(1.0)
print(caller.inspect_llvm(caller.signatures[0]))
"""


def test_a_kernel_calls_its_own_copy_of_another(tmp_path):
    # With a shared symbol, it would call the copy in whichever kernel was loaded first.
    too_long_to_inline = "    x = math.sin(x) + math.cos(x * x)\n" * 100
    (tmp_path / "callers.py").write_text(CALLERS.format(body=too_long_to_inline))
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    code = subprocess.check_output(
        [sys.executable, "-B", "callers.py"], cwd=tmp_path, env=environment, text=True
    )
    (copy,) = (line for line in code.splitlines() if line.startswith("define") and "4long" in line)
    assert copy.startswith("define internal")
