"""Set up a virtual environment if need be, then run the main example or all checks.

    python3 run.py dome [options of examples/truss_dome.py]
    python3 run.py test [options of pytest]

The environment is .venv beside this file, or the folder named by SURROGATE_VENV.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("SURROGATE_VENV", ROOT / ".venv")).resolve()
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def python(*arguments, cwd=ROOT):
    if status := subprocess.call([PYTHON, *arguments], cwd=cwd):
        sys.exit(status)


def install(extras):
    """Install the project, unless this very pyproject.toml is installed already."""
    stamp = ENVIRONMENT / f"installed{extras}.toml"
    wanted = (ROOT / "pyproject.toml").read_bytes()
    if stamp.exists() and stamp.read_bytes() == wanted:
        return
    print(f"Installing into {ENVIRONMENT} ...", flush=True)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    python("-m", "pip", "install", "--quiet", "--no-compile", "--editable", f".{extras}")
    stamp.write_bytes(wanted)


def dome(options):
    install("")
    python(ROOT / "examples" / "truss_dome.py", *options, cwd=None)


def test(options):
    install("[test]")
    python("-m", "ruff", "check")
    python("-m", "ruff", "format", "--check")
    python("-m", "mypy")
    python("-m", "mkdocs", "build", "--strict")
    python(
        "-m", "pytest", "--quiet", "-n", "auto", "--maxprocesses=8", "--dist=worksteal", *options
    )


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Python 3.11 or later is needed: run this with a newer interpreter.")
    jobs = {"dome": dome, "test": test}
    if len(sys.argv) < 2 or sys.argv[1] not in jobs:
        sys.exit(__doc__)
    jobs[sys.argv[1]](sys.argv[2:])
