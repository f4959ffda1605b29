"""Every code block of the README and the manual runs."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from surrogate_plugins.report.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

STRICT = """
import warnings, surrogate_plugins
warnings.simplefilter("error", surrogate_plugins.SurrogateWarning)
"""
# Stands in for dask-jobqueue, which needs a SLURM installation.
LOCAL_SLURM = """
from dask.distributed import LocalCluster

class SLURMCluster(LocalCluster):
    def __init__(self, *, cores, memory, walltime):
        super().__init__(
            n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )

    def scale(self, n=0, *, jobs=0):
        return super().scale(min(n or jobs, 2))
"""


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name)
def test_the_blocks_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    script = "\n".join(code for language, code in blocks(page) if language == "python")
    (tmp_path / "page.py").write_text(STRICT + script, encoding="utf-8")
    (tmp_path / "dask_jobqueue.py").write_text(LOCAL_SLURM)
    done = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    monkeypatch.chdir(tmp_path)
    for language, code in blocks(page):
        assert language in ("python", "sh"), "a block that no test runs: use inline code or a table"
        for line in code.splitlines() if language == "sh" else []:
            program, *arguments = shlex.split(line, comments=True)
            assert program == "surrogate-plugins", f"no test runs {line!r}: make it inline code"
            assert main(arguments) == 0
