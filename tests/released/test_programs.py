import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot


@pytest.mark.filterwarnings("ignore::ppccsim.PpccWarning")
@pytest.mark.parametrize(
    "program", sorted(Path(__file__).parent.glob("program_*.py")), ids=lambda path: path.stem
)
def test_a_program_for_each_release_still_works(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["python"])
    names = runpy.run_path(str(program))  # it asserts as it goes
    pyplot.close("all")
    assert names["result"].n in (30, 40)
