import re
import subprocess
import sys
from pathlib import Path

from tests.blocks.needs_gnuradio import require_gnuradio

require_gnuradio()


def test_the_manuals_example_runs():
    page = (Path(__file__).parents[2] / "docs" / "gnuradio.md").read_text()
    [example] = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    answer = subprocess.run([sys.executable, "-c", example], capture_output=True, text=True, timeout=240)
    assert (answer.returncode, answer.stdout, answer.stderr) == (0, "", "")
