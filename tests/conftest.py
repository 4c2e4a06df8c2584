import io
import json
import os
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import pytest
import twins
from hypothesis import settings

import ppccsim
from ppccsim.cli.app import main

os.environ["MPLBACKEND"] = "agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # pytest's workers already fill the cores
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["PPCCSIM_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared are not part of the project, and are absent")
    return folder


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    """The path of the file that a shipped config makes. Each is run once."""
    folder = tmp_path_factory.mktemp("tables")

    def path(name):
        if not (folder / f"{name}.h5").exists():
            ppccsim.run(ROOT / "configs" / f"{name}.toml", folder / f"{name}.h5", n_jobs=2)
        return folder / f"{name}.h5"

    return path


@pytest.fixture(scope="session")
def tukey():
    return ppccsim.define_family(twins.tukey, name="tukey", shape_range=(-0.8, 1))


@pytest.fixture
def nothing_is_simulated(monkeypatch):
    monkeypatch.setattr("ppccsim.engine.execution.workers.run_jobs", None)


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def refused(self, *words):
        """Exit code 2, nothing on standard output, and a last line that holds every word."""
        assert (self.code, self.out) == (2, "")
        assert "Traceback" not in self.err
        for word in words:
            assert word in self.err.splitlines()[-1]
        return True


@pytest.fixture(scope="session")
def cli():
    def call(*arguments):
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, out.getvalue(), err.getvalue())

    return call


@pytest.fixture
def config(tmp_path):
    """Writes a config with one table. Keywords are its keys, as TOML text."""

    def write(top="seed = 1\nreplicates = 2000", **keys):
        keys = {"name": '"t"', "distribution": '"normal"', "n": "[10, 20]"} | keys
        lines = [f"{key} = {value}" for key, value in keys.items() if value is not None]
        path = tmp_path / "config.toml"
        path.write_text("\n".join([top, "[[table]]", *lines]))
        return path

    return write


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The bytes of the file that a config makes in one go."""
    output = tmp_path_factory.mktemp("unbroken") / "out.h5"

    def image(config):
        ppccsim.run(config, output, n_jobs=2, force=True)
        return output.read_bytes()

    return image
