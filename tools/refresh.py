"""Execute the committed notebooks afresh: ``python tools/refresh.py [CHAPTER]...``."""

import shutil
import sys
import tempfile
from pathlib import Path

from nqueue.book.catalogue import chapter_names, notebook_path
from nqueue.book.execution import execute_all
from nqueue.resources import ROOT

names = sys.argv[1:] or chapter_names()
with tempfile.TemporaryDirectory() as folder:
    execute_all({name: {} for name in names}, Path(folder))
    for name in names:
        shutil.copyfile(Path(folder) / f"{name}.ipynb", notebook_path(name))
    for figure in Path(folder).glob("figures/peak-hour-day.png"):  # the README shows it
        shutil.copyfile(figure, ROOT / ".github" / figure.name)
