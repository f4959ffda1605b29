"""Virtual environments, made on demand, for peers whose dependencies clash with ours."""

import os
import subprocess
import sys
import venv
from pathlib import Path

FOLDER = Path(__file__).parent / ".envs"

REQUIREMENTS = {
    "pysamoo": ["pysamoo==0.1.2", "ioh"],
    "pysot": ["pySOT", "six", "setuptools", "ioh"],
    "torch": ["torch", "optuna>=5", "greenlet", "scipy", "pymoo"],
}


def interpreter(environment: str | None) -> str:
    """The Python of a named environment, installed if need be; this one for None."""
    if environment is None:
        return sys.executable
    home = FOLDER / environment
    python = str(home / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
    marker, wanted = home / "installed.txt", REQUIREMENTS[environment]
    if not marker.exists() or marker.read_text().split() != wanted:
        print(f"Installing {' '.join(wanted)} in {home}", file=sys.stderr)
        venv.create(home, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *wanted], check=True)
        marker.write_text("\n".join(wanted))
    return python
