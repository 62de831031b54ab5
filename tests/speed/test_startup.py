"""What a new process loads and compiles."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NOTICE = "compiling kernels"

CALLEE = """
import numpy as np
from pyshell_elements.jit import kernel
from pyshell_emitter import emitted

SCALE, TABLE = 2.0, np.zeros(2000)

@kernel
def innermost(x):
    return x + 1.0 + emitted()
"""
EMITTER = """
from numba import types
from numba.extending import intrinsic

@intrinsic
def emitted(typing_context):
    return types.float64(), lambda context, *_: context.get_constant(types.float64, 0.0)
"""
MIDDLE = """
from pyshell_elements.jit import kernel
import pyshell_callee

@kernel
def middle(x):
    return pyshell_callee.innermost(x)
"""
CALLER = """
from pyshell_elements.jit import kernel
from pyshell_callee import SCALE, TABLE
from pyshell_middle import middle

@kernel
def outer(x):
    return SCALE * middle(x) + TABLE[1000]
"""


def python(code, folder=ROOT, **environment):
    settings = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    settings |= {"PYTHONDONTWRITEBYTECODE": "1", **environment}
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=settings, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return run


@pytest.fixture
def install(tmp_path):
    folder = tmp_path / "install"
    folder.mkdir()
    for name, source in {"emitter": EMITTER, "callee": CALLEE, "middle": MIDDLE, "caller": CALLER}.items():
        (folder / f"pyshell_{name}.py").write_text(source)
    return folder


def call(install, **environment):
    """The kernel's value, and the number of times that the notice was given."""
    run = python("from pyshell_caller import outer; print(outer(1.0))", install, **environment)
    return float(run.stdout), run.stderr.count(NOTICE)


def test_the_cache_serves_until_a_kernel_or_constant_in_another_file_changes(install):
    assert call(install) == (4.0, 1)
    assert call(install) == (4.0, 0)
    source = CALLEE
    for old, new, value in [
        ("x + 1.0", "x + 2.0", 6.0),
        ("= 2.0,", "= 3.0,", 9.0),
        ("np.zeros(2000)", "np.eye(1, 2000, 1000)[0]", 10.0),
    ]:
        source = source.replace(old, new)
        (install / "pyshell_callee.py").write_text(source)
        assert call(install) == (value, 1)
    (install / "pyshell_emitter.py").write_text(EMITTER.replace("0.0", "10.0"))
    assert call(install) == (40.0, 1)


def test_a_damaged_cache_is_compiled_again_and_mended(install):
    call(install)

    def flipped(content):
        start = content.find(b"ELF") + 70
        return (
            content[:start]
            + bytes(byte ^ 0x55 for byte in content[start : start + 40])
            + content[start + 40 :]
        )

    for pattern, damage in [("*.nbi", lambda _: b""), ("*.nbc", lambda old: old[:200]), ("*.nbc", flipped)]:
        for file in install.rglob(pattern):
            file.write_bytes(damage(file.read_bytes()))
        assert call(install) == (4.0, 1)
    assert call(install) == (4.0, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="uses a resource limit")
def test_a_full_disk_neither_stops_a_run_nor_revives_outdated_code(install):
    call(install)
    (install / "pyshell_callee.py").write_text(CALLEE.replace("x + 1.0", "x + 2.0"))
    room_for_an_index = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)); "
    run = python(room_for_an_index + "from pyshell_caller import outer; print(outer(1.0))", install)
    assert float(run.stdout) == 6.0 and not list(install.rglob("*.tmp.*"))
    assert call(install) == (6.0, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="sets the user's cache folder as Linux does")
def test_a_read_only_install_caches_in_the_users_folder_or_not_at_all(install, tmp_path):
    (install / "__pycache__").touch()  # a file in the way stops root too, as permissions would not
    home = tmp_path / "cache"
    assert call(install, XDG_CACHE_HOME=str(home)) == (4.0, 1)
    assert call(install, XDG_CACHE_HOME=str(home)) == (4.0, 0)
    shutil.rmtree(home)
    home.touch()
    assert call(install, XDG_CACHE_HOME=str(home)) == (4.0, 1)


def test_importing_pyshell_loads_nothing_heavy():
    loaded = python("import sys, pyshell; print(*sys.modules)").stdout.split()
    assert not {"numba", "scipy", "gmsh", "meshio", "pyvista", "matplotlib"} & set(loaded)


def test_a_shell4_analysis_needs_only_its_own_kernels_and_loads_them_without_the_compiler():
    script = """
import sys
from benchmarks.programs.pyshell import solve
from benchmarks.problems import roof
from numba.extending import is_jitted

solve(roof(4), "shell4")
solve(roof(60), "shell4")
ours = [module for name, module in sys.modules.items() if name.startswith("pyshell")]
kernels = [value for module in ours for value in vars(module).values() if is_jitted(value)]
print(*{f"{k.py_func.__module__}.{k.py_func.__name__}" for k in kernels if k.signatures})
print(*sys.modules)
"""
    used = python(script).stdout.splitlines()[0]
    assert "quad_rows" in used
    assert not [word for word in ("triangle", "quadratic", "corotation", "mass", "results") if word in used]
    loaded = python(script).stdout.splitlines()[1].split()
    assert not {"numba.np.arrayobj", "gmsh", "meshio", "pyvista", "matplotlib"} & set(loaded)
    assert not {"scipy.spatial", "scipy.sparse.linalg"} & set(loaded)
