"""Calibrations that are made when a test needs them, and their cache."""

import subprocess
import sys

import numpy as np
import pytest
import twins
from scipy import stats

import ppccsim
from ppccsim import PpccWarning, ppcc_test
from ppccsim.inference.on_demand import disk_cache

X = np.random.default_rng(1).gamma(3, size=12)
TUKEY = ppccsim.define_family(twins.tukey, name="tukey", shape_range=(-0.8, 1))


@pytest.mark.parametrize(
    ("family", "options", "parents"),
    [
        (TUKEY, {}, [stats.tukeylambda(-0.4), stats.tukeylambda(0.14), stats.tukeylambda(0.8)]),
        (stats.weibull_min, {}, [stats.weibull_min(0.7), stats.weibull_min(9)]),
        (stats.t, {}, [stats.t(2), stats.t(25)]),
        ("gev", {"positions": "hazen"}, [stats.genextreme(-0.3), stats.genextreme(0.2)]),
        # The family doubles back, so no L-moment ratio tells its shapes apart.
        (ppccsim.define_family(twins.tukey, shape_range=(-0.5, 6)), {}, [stats.tukeylambda(0.1)]),
    ],
)
def test_an_estimated_shape_keeps_the_promised_level(family, options, parents):
    count, promised = 10_000, 0.006
    samples = [parent.rvs((count, 15), random_state=k) for k, parent in enumerate(parents)]
    result = ppcc_test(samples, family, axis=2, **options)
    rates = np.mean(result.pvalue < 0.05, axis=1)
    assert rates == pytest.approx(0.05, abs=promised + 3 * np.sqrt(0.05 * 0.95 / count))
    assert set(result.source.flat) == {"calibration"}


def test_the_result_states_the_shape_its_range_and_the_source():
    x = twins.tukey(twins.positions(15, 0.4), 0.25)
    result = ppcc_test(x, TUKEY)
    assert (result.shape_name, result.shape_range) == ("lam", (-0.8, 1))
    text = " ".join(str(result).split())
    for words in "lam = 0.25 (estimated)", "lam from -0.8 to 1", "calibration made on demand":
        assert words in text


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """A cache of this test's own, filled by quick calibrations."""
    monkeypatch.setenv("PPCCSIM_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(disk_cache, "calibration_replicates", lambda model, ranks: 10_000)
    return tmp_path / "cache"


def test_another_process_reads_the_cache_and_a_damaged_one_heals(cache):
    p = ppcc_test(X, stats.lognorm).pvalue
    program = (
        f"import sys, ppccsim; print(ppccsim.ppcc_test({X.tolist()}, 'scipy:lognorm').pvalue, "
        "'numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == [repr(p), "False"]
    (file,) = cache.rglob("*.h5")
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) // 2])
    disk_cache._cached.cache_clear()
    assert ppcc_test(X, stats.lognorm).pvalue == p
    assert file.read_bytes() == whole


def test_an_unwritable_cache_costs_only_a_warning(cache):
    cache.write_text("a file in the folder's place")
    with pytest.warns(PpccWarning, match="set PPCCSIM_CACHE_DIR"):
        assert ppcc_test(X, stats.lognorm).source == "calibration"


def test_functions_of_one_name_do_not_share_a_calibration(cache):
    def bent(p, lam):  # only in the far tail
        return twins.tukey(p, lam) + 100 * np.maximum(p - 0.99995, 0)

    for function in twins.tukey, bent:
        ppcc_test(X, ppccsim.define_family(function, name="same", shape_range=(0, 1)))
    assert len(list(cache.rglob("*.h5"))) == 2
