import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import pytest

from bmst_stream.cli.main import run
from tests.blocks.needs_gnuradio import require_gnuradio

SHIPPED = sorted(path.name for path in Path(find_spec("gr_bmst").origin).with_name("grc").iterdir())


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_it_adds_replaces_and_removes_only_its_own_files(tmp_path, capsys):
    folder, line = tmp_path / "bmst-stream", ["gnuradio", "--directory", str(tmp_path)]
    folder.mkdir()
    (folder / "bmst_retired.block.yml").touch()
    (folder / "notes.txt").touch()
    assert run(line) == 0
    assert names(folder) == [*SHIPPED, "notes.txt"] and "wrote 11 blocks" in capsys.readouterr().err
    assert run([*line, "--remove"]) == 0 and names(folder) == ["notes.txt"]
    (folder / "notes.txt").unlink()
    assert run([*line, "--remove"]) == run([*line, "--remove"]) == 0 and names(tmp_path) == []


def test_a_file_in_place_of_the_folder_gets_one_line(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert run(["gnuradio", "--directory", str(tmp_path / "file")]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "Not a directory" in line


def test_a_gnuradio_that_does_not_import_gets_one_line(tmp_path, monkeypatch, capsys):
    (tmp_path / "gnuradio.py").write_text("raise ImportError('built for another NumPy')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert run(["gnuradio"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "built for another NumPy" in line and not (tmp_path / "home").exists()


@pytest.mark.parametrize(
    ("existing", "chosen"), [("", "state"), (".grc_gnuradio", ".grc_gnuradio"), ("state", "state")]
)
def test_the_folder_of_a_gnuradio_without_the_old_setting(tmp_path, monkeypatch, existing, chosen):
    (core := tmp_path / "gnuradio" / "grc" / "core").mkdir(parents=True)
    (core / "Config.py").write_text("class Config: pass")
    for name in ("__init__", "blocks"):
        (tmp_path / "gnuradio" / f"{name}.py").touch()
    (tmp_path / "gnuradio" / "gr.py").write_text(f"class paths: persistent = lambda: {str(tmp_path / 'state')!r}")
    (tmp_path / existing).mkdir(exist_ok=True)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("GRC_HIER_PATH", raising=False)
    assert run(["gnuradio"]) == 0 and names(tmp_path / chosen / "bmst-stream") == SHIPPED


@pytest.mark.parametrize("name", ["plain", "it's ${odd} <%é\\ #"])
def test_flowgraphs_find_the_environment_whatever_its_name(name, tmp_path, monkeypatch):
    require_gnuradio()
    import yaml
    from mako.template import Template

    (tmp_path / name).mkdir()
    packages = str(tmp_path / name)
    monkeypatch.setattr(sys, "prefix", packages)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sysconfig, "get_path", lambda _: packages)
    assert run(["gnuradio", "--directory", str(tmp_path)]) == 0
    for path in (tmp_path / "bmst-stream").iterdir():
        imports = Template(yaml.safe_load(path.read_text())["templates"]["imports"]).render()
        exec(imports, {})
        assert sys.path[0] == packages and sys.path.count(packages) == 1
        assert imports < "from gr_bmst import Receiver"  # Companion sorts them
