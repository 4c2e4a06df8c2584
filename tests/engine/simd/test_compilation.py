"""Compilation in fresh processes: other CPUs, and installs that cannot be written to."""

import os
import platform
import shutil
import subprocess
import sys

import numpy as np
import pytest

import ppccsim
from ppccsim.engine.kernels import ppcc_known_shape
from ppccsim.engine.simd import compilation

SIMULATION = """
import ppccsim
print(ppccsim.simulate("gev", 150, shape=-0.1, rng=1).critical_value(0.05))
"""
COMPILATIONS = """
from ppccsim.engine import tally
assert tally.tally_distances([0.1, 0.2]).counts.sum() == 2
print(sum(tally._count.stats.cache_misses.values()))
"""


def in_a_process(program, folder, **environment):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | environment
    done = subprocess.run(
        [sys.executable, "-c", program], env=environment, cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return float(done.stdout)


@pytest.fixture
def here():
    return ppccsim.simulate("gev", 150, shape=-0.1, rng=1)


def test_the_architectures_baseline_gives_the_same_result(tmp_path, here):
    value = in_a_process(
        SIMULATION,
        tmp_path,
        NUMBA_CPU_NAME="generic",
        NUMBA_CPU_FEATURES="",
        NUMBA_CACHE_DIR=str(tmp_path),
    )
    # The random numbers are the same. Only the rounding of a fused multiply-add may differ.
    assert value == pytest.approx(here.critical_value(), abs=here.standard_error() / 10)


def test_avx2_gives_the_same_bits(tmp_path, here):
    features = ppcc_known_shape.known_shape.targetctx.codegen().magic_tuple()[2]
    if platform.machine() != "x86_64" or "+avx2" not in features:
        pytest.skip("this CPU has no AVX2")
    value = in_a_process(
        SIMULATION,
        tmp_path,
        NUMBA_CPU_NAME="haswell",
        NUMBA_CPU_FEATURES="+avx2,+fma",
        NUMBA_CACHE_DIR=str(tmp_path),
    )
    assert value == here.critical_value()


def test_a_read_only_install_compiles_once_and_again_when_any_source_changes(tmp_path, root):
    shutil.copytree(
        root / "ppccsim", tmp_path / "ppccsim", ignore=shutil.ignore_patterns("__pycache__")
    )
    for part in "ppccsim/engine", "ppccsim/engine/kernels":
        blocked = tmp_path / part / "__pycache__"
        blocked.touch()  # a file in a folder's place stops even root from writing there
    homeless = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(tmp_path)}
    assert in_a_process(COMPILATIONS, tmp_path, **homeless) == 1
    assert in_a_process(COMPILATIONS, tmp_path, **homeless) == 0
    other = tmp_path / "ppccsim/engine/random_streams.py"
    other.write_text(other.read_text().replace("(b << 9)", "(b << 8)"))
    assert in_a_process(COMPILATIONS, tmp_path, **homeless) == 1


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize("damage", ["emptied", "cut", "changed"])
def test_a_damaged_cache_file_is_compiled_again(tmp_path, monkeypatch, suffix, damage):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def compilations():
        def add_one(x):
            x[0] += 1

        x, compiled = np.ones(1), compilation.kernel(add_one)
        compiled(x)
        assert x[0] == 2
        return sum(compiled.stats.cache_misses.values())

    assert compilations() == 1
    (file,) = tmp_path.rglob("*" + suffix)
    image = file.read_bytes()
    first, second = image[: len(image) // 2], image[len(image) // 2 :]
    changed = first + bytes([second[0] ^ 0xFF]) + second[1:]
    file.write_bytes({"emptied": b"", "cut": first, "changed": changed}[damage])
    assert [compilations(), compilations()] == [1, 0]


CHANGES_TO_NUMBA = {
    "renamed files": "rename(caching.Cache, '_cache_file')",
    "renamed cache": "rename(dispatcher.Dispatcher, '_cache')",
    "renamed method": """
files = caching.IndexDataCacheFile
files.read = files.load
del files.load
def load_overload(self, sig, context):
    data = self._cache_file.read(self._index_key(sig, context.codegen()))
    return data and self._impl.rebuild(context, data)
caching.Cache._load_overload = load_overload
""",
    "another argument": """
load = caching.IndexDataCacheFile.load
caching.IndexDataCacheFile.load = lambda self, key, strict=False: load(self, key)
""",
    "moved serializer": """
from numba.core import serialize
without_dumps = sys.modules["numba.core.serialize"] = types.ModuleType("serialize")
vars(without_dumps).update({k: v for k, v in vars(serialize).items() if k != "dumps"})
""",
}
RENAMING = """
import sys, types
from numba.core import caching, dispatcher

def rename(kind, name):
    '''Only numba's own code can still reach the attribute.'''
    def get(self):
        if not sys._getframe(1).f_globals["__name__"].startswith("numba"):
            raise AttributeError(name)
        return vars(self)["renamed"]
    setattr(kind, name, property(get, lambda self, value: vars(self).update(renamed=value)))
"""


@pytest.mark.parametrize("change", CHANGES_TO_NUMBA)
def test_if_numbas_private_parts_change_its_plain_cache_serves(tmp_path, change):
    changed = RENAMING + CHANGES_TO_NUMBA[change] + COMPILATIONS
    compilations = [
        in_a_process(program, tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
        for program in (COMPILATIONS, changed, changed)
    ]
    assert compilations == [1, 1, 0]


def test_without_the_compiler_a_simulation_says_why(monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    with pytest.raises(ppccsim.InputError, match="unset NUMBA_DISABLE_JIT"):
        compilation.kernel(lambda: None)()
