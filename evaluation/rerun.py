"""Rerun studies, and rewrite their tables in docs/benchmarks.md and the README's headlines.

    python evaluation/rerun.py                            # every study
    python evaluation/rerun.py speed "exact_tables.py proofs"   # those whose commands start so

In the page, what a study prints stands between `<!-- its command -->` and `<!-- end -->`.
"""

import re
import subprocess
import sys
from pathlib import Path

import headlines

STUDIES = Path(__file__).parent
PAGE = STUDIES.parent / "docs" / "benchmarks.md"
README = STUDIES.parent / "README.md"
BLOCK = re.compile(r"^<!-- (\w+\.py[\w ]*) -->\n(.*?)^<!-- end -->$", re.MULTILINE | re.DOTALL)


def commands_in(text):
    return [block[1] for block in BLOCK.finditer(text)]


def rerun(command, page=PAGE, studies=STUDIES):
    """If the study fails or prints nothing, the page stays as it is."""
    script, *parts = command.split()
    output = subprocess.check_output([sys.executable, studies / script, *parts], encoding="utf-8")
    if not output.strip():
        raise SystemExit(f"{command} printed nothing")

    def refilled(block):
        fresh = f"<!-- {command} -->\n\n{output.strip()}\n\n<!-- end -->"
        return fresh if block[1] == command else block[0]

    page.write_text(BLOCK.sub(refilled, page.read_text("utf-8")), "utf-8")


def with_headlines(readme, page):
    """The README's text, with the headline figures that the benchmarks' tables give."""
    texts = {"headlines": headlines.headlines(page), "limits": headlines.limits(page)}
    return headlines.BLOCK.sub(lambda block: f"<!-- {block[1]} -->\n{texts[block[1]]}", readme)


def main(wanted):
    commands, chosen = commands_in(PAGE.read_text("utf-8")), []
    for start in wanted or [""]:
        if not (found := [command for command in commands if command.startswith(start)]):
            raise SystemExit(f"no study starts with {start!r}; there are: {', '.join(commands)}")
        chosen += found
    for command in chosen:
        print(f"Running {command}", file=sys.stderr, flush=True)
        rerun(command)
        readme, page = (path.read_text("utf-8") for path in (README, PAGE))
        README.write_text(with_headlines(readme, page), "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
