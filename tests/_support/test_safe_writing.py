"""Outputs are written whole or not at all, in UTF-8, and under any matplotlib backend."""

import errno
import io
import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from running_aids import start

import ppccsim
from ppccsim import InputError
from ppccsim._support.safe_writing import write_text
from ppccsim.cli.output import set_encodings
from ppccsim.experiments import reproduce
from ppccsim.output import figures
from ppccsim.output.text_table import Format, TextTable

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and limits")

PEAKS = [412, 530, 388, 905, 611, 470, 1240, 702, 555, 689, 820, 497]
WRITERS = {
    "report.html": lambda path: ppccsim.write_report(
        ppccsim.flood(PEAKS, procedures=["LP3-MM"]), path
    ),
    "plot.png": lambda path: figures.save(figures.panel()[0], path),
    "tables.h5": lambda path: ppccsim.save_tables(
        path, ppccsim.open_tables()["normal"], force=True
    ),
    "reproduced.md": lambda path: reproduce._write(
        path, {"t": TextTable("title", ["n"], [["10"]] * 2000)}, Format.MARKDOWN
    ),
}
BEGINNINGS = {".html": b"<!doctype html", ".png": b"\x89png", ".h5": b"\x89hdf", ".md": b""}


@pytest.mark.parametrize("name", WRITERS)
def test_an_output_keeps_its_permissions_and_link_and_survives_a_full_disk(tmp_path, name):
    import resource

    (folder := tmp_path / "elsewhere").mkdir()
    link, file = tmp_path / name, folder / name
    link.symlink_to(file)
    file.write_text("old")
    file.chmod(0o640)
    WRITERS[name](link)
    whole = file.read_bytes()
    assert len(whole) > 4096
    assert whole.lstrip().lower().startswith(BEGINNINGS[file.suffix])
    assert (link.is_symlink(), stat.S_IMODE(file.stat().st_mode)) == (True, 0o640)

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        with pytest.raises(InputError) as refusal:
            WRITERS[name](link)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert str(refusal.value) == f"cannot write {link} ({os.strerror(errno.EFBIG)})"
    assert file.read_bytes() == whole
    assert list(folder.iterdir()) == [file]


def test_a_new_file_has_the_usual_permissions_and_may_have_the_longest_name(tmp_path):
    (usual := tmp_path / "usual").touch()
    write_text(new := tmp_path / ("x" * 255), "Łódź")
    assert (new.read_bytes(), new.stat().st_mode) == ("Łódź".encode(), usual.stat().st_mode)


def test_a_read_only_file_is_refused(tmp_path, monkeypatch):
    (path := tmp_path / "report.html").write_text("old")
    path.chmod(0o444)
    if os.getuid() == 0:  # root may write to any file
        monkeypatch.setattr("os.access", lambda path, mode: False)
    with pytest.raises(InputError, match=r"report.html \(it is read-only\)"):
        write_text(path, "new")
    assert path.read_text() == "old"


def test_a_failure_is_still_an_os_error(tmp_path):
    with pytest.raises(OSError, match="No such file") as failure:
        write_text(tmp_path / "no/report.html", "text")
    assert failure.value.errno == errno.ENOENT


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "report.html")
    with ThreadPoolExecutor(1) as reader:
        received = reader.submit(pipe.read_text)
        write_text(pipe, "through")
        assert (received.result(), pipe.is_fifo()) == ("through", True)


def python(program, folder, stdout=subprocess.PIPE, **environment):
    command, environment = [sys.executable, "-c", program], os.environ | environment
    return subprocess.run(
        command, cwd=folder, env=environment, stdout=stdout, stderr=subprocess.PIPE, check=False
    )


def test_standard_output_is_written_to_even_when_it_is_a_file(tmp_path):
    program = """
from pathlib import Path
from ppccsim._support.safe_writing import write_text
print("one")
write_text(Path("/dev/stdout"), "two ")
print("three")
"""
    with (tmp_path / "log").open("w") as log:
        python(program, tmp_path, stdout=log)
    assert (tmp_path / "log").read_text() == "one\ntwo three\n"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_behind_standard_output_gets_a_plain_message():
    buffered = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"}
    full = os.open("/dev/full", os.O_WRONLY)
    with start("ppccsim", "--version", stdout=full, env=buffered) as process:
        os.close(full)
        message = process.communicate()[1]
    assert message == "ppccsim: cannot write standard output (No space left on device)\n"
    assert process.returncode == 2


def test_redirected_output_and_errors_are_utf8(tmp_path):
    ppccsim.save_tables(tmp_path / "t.h5", {"Łódź": ppccsim.open_tables()["normal"]})
    program = """
from ppccsim.cli.app import main
try:
    main(["show", "t.h5", "--format", "latex"])
finally:
    main(["show", "Łódź.h5"])
"""
    done = python(program, tmp_path, PYTHONIOENCODING="cp1252")
    assert "Łódź".encode() in done.stdout
    assert done.stderr == "ppccsim: Łódź.h5 does not exist\n".encode()


def test_a_legacy_console_keeps_its_encoding_and_escapes_the_rest(monkeypatch):
    class Console(io.BytesIO):
        def isatty(self):
            return True

    console = io.TextIOWrapper(Console(), "cp1252")
    monkeypatch.setattr("sys.stdout", console)
    set_encodings()
    print("Łódź", end="", flush=True)
    assert console.buffer.getvalue() == b"\\u0141\xf3d\\u017a"


@pytest.mark.parametrize(
    ("backend", "chosen"),
    [
        ("module://matplotlib_inline.backend_inline", None),
        ("no_such_backend", None),
        ("module://no_such_module", "agg"),
        ("svg", "svg"),
    ],
)
def test_plots_and_reports_need_no_backend(tmp_path, backend, chosen):
    (tmp_path / "peaks.txt").write_text("\n".join(map(str, PEAKS)))
    program = f"""
import contextlib, os, ppccsim
from ppccsim.cli.app import main
with contextlib.suppress(SystemExit):
    main("flood peaks.txt --procedure LP3-MM --plot plot.png --report command.html".split())
ppccsim.write_report(ppccsim.flood({PEAKS}, procedures=["LP3-MM"]), "python.html")
ppccsim.table_plot(ppccsim.open_tables()["normal"]).figure.savefig("axes.png")
import matplotlib
print(os.environ["MPLBACKEND"], matplotlib.get_backend())
"""
    done = python(program, tmp_path, MPLBACKEND=backend)
    assert done.returncode == 0, done.stderr
    for name in "plot.png", "axes.png", "command.html", "python.html":
        path = tmp_path / name
        assert path.read_bytes().lstrip().lower().startswith(BEGINNINGS[path.suffix])
    named, used = done.stdout.decode().split()[-2:]
    assert named == backend
    assert chosen in (None, used)


def test_only_one_module_imports_matplotlib_at_its_top(root):
    importers = [
        path.name
        for path in (root / "ppccsim").rglob("*.py")
        for line in path.read_text("utf-8").splitlines()
        if line.startswith(("import matplotlib", "from matplotlib"))
    ]
    assert set(importers) == {"matplotlib_import.py"}
