import tomllib

import h5py
import numpy as np
import pytest
import xarray

import ppccsim
from ppccsim import InputError
from ppccsim.tables.files import ATLAS, FORMAT_VERSION


def test_xarray_opens_a_table_with_named_axes(made):
    path = made("vogel_mcmartin_1991")
    with xarray.open_dataset(path, group="method2", engine="h5netcdf") as data:
        assert data.one_minus_r.dims == ("shape", "n", "alpha")
        value = float(data.one_minus_r.sel(shape=1, n=50, alpha=0.05))
    assert 1 - value == pytest.approx(
        ppccsim.open_tables(path)["method2"].critical_value(50, shape=1)
    )


def test_a_file_records_how_it_was_made(config, tmp_path):
    path = config(top=f"seed = {2**70}\nreplicates = 100 # γ")
    tables = ppccsim.run(path, tmp_path / "out.h5")
    assert (tables.seed, tables.config) == (2**70, path.read_text())
    assert tables.versions["numpy"] == np.__version__
    assert (tables["t"].alpha[0], tables["t"].alpha[-1]) == (0.01, 0.99)
    assert "other" not in tables
    with pytest.raises(KeyError, match="no table 'other'"):
        tables["other"]


def test_foreign_and_future_files_are_named_as_such(tmp_path):
    path = tmp_path / "file.h5"
    with pytest.raises(InputError, match="does not exist"):
        ppccsim.open_tables(path)
    path.write_text("n,r\n")
    with pytest.raises(InputError, match="not an HDF5 file"):
        ppccsim.open_tables(path)
    with h5py.File(path, "w") as file:
        file["x"] = [1]
    with pytest.raises(InputError, match="not one that ppccsim wrote"):
        ppccsim.open_tables(path)
    with h5py.File(path, "w") as file:
        file.attrs.update(format="ppccsim", format_version=99)
    with pytest.raises(InputError, match="upgrade"):
        ppccsim.open_tables(path)


def test_damage_is_never_read_as_data(config, tmp_path):
    good = ppccsim.run(config(), tmp_path / "out.h5")["t"]
    image, path = (tmp_path / "out.h5").read_bytes(), tmp_path / "damaged.h5"
    damaged = [image[:cut] for cut in (0, 9, len(image) // 2, len(image) - 1)]
    damaged += [
        image[:at] + bytes([image[at] ^ 85]) + image[at + 1 :] for at in range(0, len(image), 41)
    ]
    refusals = 0
    for contents in damaged:
        path.write_bytes(contents)
        try:
            table = ppccsim.open_tables(path)["t"]
        except InputError:
            refusals += 1
        else:  # the byte was padding
            assert table.settings == good.settings
            for key, values in (good.axes | good.arrays).items():
                np.testing.assert_array_equal((table.axes | table.arrays)[key], values)
    assert refusals > 4


def test_a_file_of_every_released_format_opens_whole(root, cli):
    """tests/tables/formats keeps one file for each format version, which is never written again."""
    for version in range(1, FORMAT_VERSION + 1):
        path = root / f"tests/tables/formats/version{version}.h5"
        tables = ppccsim.open_tables(path)
        kinds = ["table"] * (version + 1) + ["calibration", "power", "bias"]
        assert [grid.kind for grid in tables.values()] == kinds
        with h5py.File(path) as file:
            for name, grid in tables.items():
                assert {*grid.axes, *grid.arrays, "replicates"} == set(file[name])
                for key, values in grid.arrays.items():
                    np.testing.assert_array_equal(values, file[name][key])
        sections = [v for v in tomllib.loads(tables.config).values() if isinstance(v, list)]
        assert [entry["name"] for entries in sections for entry in entries] == list(tables)
        assert cli("show", path).code == 0


def test_a_version_1_table_of_scipys_gets_a_scale_that_suits_it(tmp_path):
    made = ppccsim.make_table("scipy:genextreme", 50, shape=[0.001, 0.1, 0.2, 0.3, 0.4], rng=1)
    ppccsim.save_tables(tmp_path / "old.h5", {"t": made})
    with h5py.File(tmp_path / "old.h5", "r+") as file:  # strip what version 2 added
        file.attrs["format_version"] = 1
        del file["t"].attrs["seed"], file["t/shape"].attrs["long_name"]
        for axis in made.axes:
            del file["t"][axis].attrs["interpolation"]
    value = ppccsim.open_tables(tmp_path / "old.h5")["t"].critical_value(50, shape=0.03)
    assert value == pytest.approx(0.96819, abs=4 * made.standard_error[0, 0, made.alpha == 0.05][0])


def test_saved_tables_come_back_whole(tmp_path, tukey):
    tables = {
        "own": ppccsim.make_table(tukey, [10, 20], shape=[-0.2, 0.3], precision=0.05, rng=1),
        "folded": ppccsim.make_table("glo", 10, shape=[0, 0.1], replicates=100, rng=2),
    }
    ppccsim.save_tables(tmp_path / "t.h5", tables)
    opened = ppccsim.open_tables(tmp_path / "t.h5")
    for name, table in tables.items():
        assert opened[name].to_xarray().identical(table.to_xarray().assign_attrs(name=name))
    assert (opened.seed, opened["own"].seed, opened["own"].precision) == (None, 1, 0.05)
    assert opened["folded"].critical_value(10, shape=-0.1) == tables["folded"].critical_value(
        10, shape=0.1
    )


def test_saving_loses_no_other_table_and_no_foreign_file(tmp_path):
    table, path = ppccsim.make_table("normal", 10, replicates=100), tmp_path / "t.h5"
    ppccsim.save_tables(path, {"a": table})
    ppccsim.save_tables(path, {"a": table, "b": table})
    with pytest.raises(InputError, match=r"also holds b; to keep them"):
        ppccsim.save_tables(path, {"a": table})
    path.write_text("notes")
    with pytest.raises(InputError, match="not an HDF5 file"):
        ppccsim.save_tables(path, table)
    ppccsim.save_tables(path, table, force=True)
    assert list(ppccsim.open_tables(path)) == ["normal"]
    assert "lognormal" not in ppccsim.open_tables(path)  # only the atlas has aliases
    assert [file.name for file in tmp_path.iterdir()] == ["t.h5"]
    for wrong in {}, {"a/b": table}, {"a": 1}, [table]:
        with pytest.raises(InputError, match="name"):
            ppccsim.save_tables(path, wrong)


def test_forcing_says_which_tables_it_deletes(tmp_path):
    table, path = ppccsim.open_tables()["normal"], tmp_path / "t.h5"
    ppccsim.save_tables(path, {"a": table, "b": table, "c": table})
    with pytest.raises(InputError, match=r"holds a, c; .* force=True, which deletes them"):
        ppccsim.save_tables(path, {"b": table})
    with pytest.warns(ppccsim.PpccWarning, match=r"deleted the other tables in .*t.h5: a, c$"):
        ppccsim.save_tables(path, {"b": table}, force=True)
    assert list(ppccsim.open_tables(path)) == ["b"]
    ppccsim.save_tables(path, {"b": table}, force=True)  # nothing is deleted, so nothing is said


def test_a_saved_atlas_table_keeps_its_smallest_sizes(tmp_path):
    ppccsim.save_tables(tmp_path / "t.h5", {"lp3": ppccsim.open_tables()["logpearson3"]})
    value = ppccsim.critical_value("logpearson3", 3, shape=1, table=tmp_path / "t.h5")
    assert value == ppccsim.critical_value("pearson3", 3, shape=1)


def test_version_2_keeps_a_users_family_and_its_censoring(root, tukey):
    path, options = root / "tests/tables/formats/version2.h5", {"censored": 5, "side": "left"}
    table = ppccsim.open_tables(path)["own"]
    assert (table.shape_name, table.censored_share.tolist(), table.precision) == (
        "lam",
        [0, 0.25],
        0.05,
    )
    value = ppccsim.critical_value(tukey, 20, shape=0.5, table=path, **options)
    assert 1 - value == pytest.approx(table.one_minus_r[1, 1, 0, table.alpha == 0.05].item())


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_is_open_elsewhere_is_not_damaged(config, tmp_path, mode):
    output = tmp_path / "out.h5"
    value = ppccsim.run(config(), output)["t"].critical_value(10)
    with h5py.File(output, mode):
        assert ppccsim.open_tables(output)["t"].critical_value(10) == value
        assert ppccsim.run(config(), output)["t"].critical_value(10) == value


def test_the_atlas_serves_while_it_is_open_in_xarray():
    with xarray.open_dataset(ATLAS, group="rayleigh", engine="h5netcdf") as data:
        value = 1 - float(data.one_minus_r.sel(n=10, alpha=0.05)[0])
        assert ppccsim.open_tables()["rayleigh"].critical_value(10) == pytest.approx(value)
