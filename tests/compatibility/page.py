"""Writes docs/compatibility.md from the declared outcomes: python -m tests.compatibility.page"""

from pathlib import Path

from tests.compatibility import deap_pairs, pymoo_pairs

PATH = Path(__file__).parents[2] / "docs" / "compatibility.md"
HEAD = """\
# Compatibility

Which component works with which host. A test runs every cell on a small budget. **Refused** is an
error before any evaluation, and the error names the nearest pair that works. Numbers refer to the
notes under each table.

<!-- Generated from tests/compatibility by `python -m tests.compatibility.page`. -->
"""


def render():
    return "\n".join([HEAD, section(pymoo_pairs.TABLE), section(deap_pairs.TABLE)])


def section(table):
    notes = {}

    def cell(host, component):
        outcome = table.outcome(host, component)
        word = "yes" if outcome.works else "refused" if outcome.nearest else "no"
        note = outcome.note + (f" Nearest: `{outcome.nearest}`." if outcome.nearest else "")
        return f"{word} ({notes.setdefault(note, len(notes) + 1)})" if note else word

    rows = [["Host", *(name.replace("(", " (") for name in table.components)]]
    rows.append(["---"] * len(rows[0]))
    rows += [[host, *(cell(host, name) for name in table.components)] for host in table.hosts]
    lines = [f"## {table.title}", "", table.intro, ""]
    lines += [f"| {' | '.join(row)} |" for row in rows]
    lines += ["", *(f"{number}. {note}" for note, number in notes.items()), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PATH.write_text(render(), encoding="utf-8")
