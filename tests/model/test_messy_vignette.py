"""The blocks of the vignette on messy tables that need its data files. They are marked `py`."""

import re
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "vignettes" / "messy-table.md"


def test_the_analyses_of_ames_and_birthwt_run_and_their_claims_hold(shared, monkeypatch):
    blocks = re.findall(r"^```py\n(.*?)^```", PAGE.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    assert len(blocks[1].splitlines()) <= 10
    monkeypatch.chdir(shared / "data")
    names = {}
    for block in blocks:
        exec(compile(block, str(PAGE), "exec"), names)
