import json
from pathlib import Path

from bmst_stream.cli.commands.presets import COLUMNS
from bmst_stream.cli.main import run
from bmst_stream.codes.presets import preset_data


def test_the_table_the_json_and_the_manual_agree(capsys):
    assert run(["presets", "--json"]) == 0
    rows = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [row["preset"] for row in rows] == list(preset_data())
    assert run(["presets"]) == 0
    table = [line.split() for line in capsys.readouterr().out.splitlines()[1:]]
    assert table == [[str(row[key]) for key in COLUMNS] for row in rows]
    manual = (Path(__file__).parents[3] / "docs" / "presets.md").read_text(encoding="utf-8").replace("`", "")
    assert all(f"| {' | '.join(cells)} |" in manual for cells in table)
