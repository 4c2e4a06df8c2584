"""In threads, in other processes, and under joblib's backends."""

import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from scipy import stats

import ppccsim

X = np.random.default_rng(1).gamma(3, size=30)
TIED = np.r_[[0.5] * 14, np.sort(X)[14:]]


def test_each_thread_keeps_its_own_cautions():
    def warnings_of(x):
        return ppccsim.lowflow(x, procedures=["LN2-MLE"], replicates=0).warnings

    expected, filters = [warnings_of(X), warnings_of(TIED)], list(warnings.filters)
    assert ["heavy ties" in " ".join(found) for found in expected] == [False, True]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(warnings_of, [X, TIED] * 20)) == expected * 20
    assert warnings.filters == filters


def test_a_users_warning_is_heard_while_another_thread_is_in_their_function():
    inside, heard = threading.Event(), threading.Event()

    def quantile(p):
        warnings.warn("from the family", stacklevel=1)
        inside.set()
        heard.wait(10)
        return p

    with ThreadPoolExecutor(1) as pool:
        family = pool.submit(ppccsim.define_family, quantile)
        inside.wait(10)
        try:
            with pytest.raises(UserWarning, match="mine"):  # the suite makes warnings errors
                warnings.warn("mine", stacklevel=1)
        finally:
            heard.set()
        assert family.result().name == "quantile"


def test_a_warning_points_at_the_users_line():
    with pytest.warns(ppccsim.PpccWarning, match="site b: the sample has heavy ties") as caught:
        ppccsim.regional_test({"a": X, "b": TIED, "c": X[5:]}, "lognormal")
    assert [warning.filename for warning in caught] == [__file__]


def own_family():
    return ppccsim.define_family(lambda p, c: p + c * p**3, name="cubic")


RESULTS = {
    "Analysis": lambda: ppccsim.lowflow(X, replicates=0),
    "Family": own_family,
    "own test": lambda: ppccsim.ppcc_test(X, own_family(), shape=1),
    "classic SciPy": lambda: ppccsim.ppcc_test(X, stats.gamma, shape=3),
    "new SciPy": lambda: ppccsim.ppcc_test(X, stats.make_distribution(stats.gamma), shape=3),
    "RegionalResult": lambda: ppccsim.regional_test([X, X[3:], X[:20]], "gev"),
    "NullDistribution": lambda: ppccsim.simulate(own_family(), 10, shape=1, replicates=100),
    "TableFile": ppccsim.open_tables,
    "Surface": lambda: ppccsim.fit_surface(ppccsim.open_tables()["normal"], max_terms=3),
    "Comparison": lambda: ppccsim.compare(ppccsim.open_tables()["normal"]),
    "Record": lambda: ppccsim.read_records(X)["the data"],
}


@pytest.mark.filterwarnings("ignore::ppccsim.PpccWarning")
@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_pickles(kind):
    result = RESULTS[kind]()
    text = str(result)
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy) == text
    if kind == "Analysis":
        for name in result.ranking:
            assert copy.fits[name].quantile(0.3) == result.fits[name].quantile(0.3)


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "sequential", "loky"])
def test_joblibs_backends_give_the_same_result(backend):
    options = {"replicates": 500_000, "rng": 1}
    with joblib.parallel_config(backend=backend, n_jobs=2):
        null = ppccsim.simulate("normal", 50, **options)
    assert null.critical_value() == ppccsim.simulate("normal", 50, **options).critical_value()
