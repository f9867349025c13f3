"""Each chapter through papermill, at a setting that is not the published one."""

import json
import re
from pathlib import Path

import nbformat
import pytest

from nqueue.book.catalogue import chapter_names, notebook_path
from nqueue.book.executed import Executed
from nqueue.book.execution import execute


@pytest.mark.slow
@pytest.mark.parametrize("name", chapter_names())
def test_a_chapter_follows_its_parameters(name, tmp_path):
    settings = json.loads((Path(__file__).parent / "settings" / f"{name}.json").read_text())
    published = Executed(name, nbformat.read(notebook_path(name), as_version=4))
    rerun = Executed(name, execute(name, settings, tmp_path))

    assert rerun.answer != published.answer
    assert all(settings.items() <= figure["parameters"].items() for figure in rerun.figures)
    verdicts = {claim.id: claim.verdict for claim in published.claims}
    assert not verdicts or "not applicable" in {claim.verdict for claim in rerun.claims}
    for claim in rerun.claims:
        assert claim.verdict in ("not applicable", verdicts.get(claim.id)), claim
    outputs = [output for cell in rerun.notebook.cells for output in cell.get("outputs", ())]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    prose = " ".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    assert not re.findall(r".{30}\b(?:nan|inf)\b", prose)
