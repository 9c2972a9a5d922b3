"""Run the examples in the manual's pages. With --write, put each one's output below it.

An example is a `python` or `sh` block, and its output the `text` block that follows it, if any. A
`toml` block that starts with a file's name in a comment is saved under that name, and so is such a
`python` block. The pages speak of ratings.csv and movies.csv, which here hold the synthetic demo.
"""

import io
import json
import re
import shlex
import subprocess
import sys
import tempfile
import textwrap
from contextlib import ExitStack, chdir, redirect_stderr, redirect_stdout
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

import coldstart
from coldstart.cli import main

EXAMPLE = re.compile(
    r"^```(python|sh|toml)\n((?:(?!```).*\n)*)```\n(\n```text\n(?:(?!```).*\n)*```\n)?",
    re.MULTILINE,
)
NUMBER = re.compile(r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?[%±]?")
TOKEN = re.compile(rf"{NUMBER.pattern}|[^\s\d─]+?(?=[-+]?\d|\s|$)")
VARYING = re.compile(r"^seconds +[\d.]+$|\b[0-9a-f]{16}\b|(?<=arms, )[\d-]{10}.*", re.MULTILINE)
# Measures that are rounded to whole numbers: points, seconds, and a table's last column after an
# interval. They are marked with ±, which tells them from ids and counts.
WHOLE_MEASURE = re.compile(
    r"(?<![\d.])\d+(?=\s(?:points?|seconds|s)\b)|– [\d.]+ +\d+$", re.MULTILINE
)
# Another processor's rounding can show a simulated user another tile. One such user
# has been seen to move the end of an interval by 0.0008.
ONE_USERS_EFFECT = Decimal("0.002")
ADDRESS = "http://127.0.0.1:8000/"


def lay_out_files(log):
    """In the working folder, as a reader would have them."""
    frame, catalogue = log.to_frame(), log.catalogue
    frame.to_csv("ratings.csv", index=False)
    genres = {item: "|".join(names) for item, names in catalogue.categories.items()}
    pd.DataFrame({"title": catalogue.titles, "genres": genres}).to_csv(
        "movies.csv", index_label="item"
    )
    events = np.select([frame.rating >= 5, frame.rating <= 1], ["purchase", "return"], "view")
    frame.assign(event=events).drop(columns="rating").to_csv("events.csv", index=False)
    frame.groupby("item").size().nlargest(5).index.to_series().to_csv(
        "today.txt", index=False, header=False
    )
    Path("gone.txt").write_text("9\n10\n")
    np.savetxt("vectors.csv", np.random.default_rng(0).standard_normal((40, 5)), "%.3f", ",")


def shortened(value):
    """A reply with its long lists and numbers cut."""
    if isinstance(value, dict):
        return {key: shortened(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [*map(shortened, value[:1]), *["…"] * (len(value) > 1)]
    return round(value, 3) if isinstance(value, float) else value


class Reader(ExitStack):
    """One page's examples, which share their variables and their server."""

    def __init__(self):
        super().__init__()
        self.names, self.address = {}, None

    def run(self, language, code):
        if saved := re.match(r"# (\w+\.(py|toml))\n", code):
            Path(saved[1]).write_text(code, "utf-8")
            return ""
        with redirect_stdout(io.StringIO()) as shown, redirect_stderr(shown):
            if language == "python":
                code = code.replace(ADDRESS, self.address or ADDRESS)
                exec(compile(code, "example", "exec"), self.names)
            for line in code.replace("\\\n", "").splitlines() if language == "sh" else []:
                self.command(shlex.split(line, comments=True), shown)
        lines = (
            line.rstrip()
            for line in shown.getvalue().strip("\n").splitlines()
            if not line.startswith("Compiling")
        )
        # Sentences are wrapped as a terminal would. Tables are left as they are.
        return "".join(
            f"{textwrap.fill(line, 100) if line.endswith('.') else line}\n" for line in lines
        )

    def command(self, words, shown):
        if words[:2] == ["coldstart", "serve"]:
            command = [sys.executable, "-m", *words, "--port", "0"]
            server = self.enter_context(
                subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            )
            self.callback(server.terminate)
            greeting = next(line for line in server.stderr if not line.startswith("Note:"))
            self.address = re.search(r"http://127\S+", greeting).group()
            print(greeting.replace(self.address, ADDRESS), end="")
        elif words[0] == "curl":
            words = [word.replace(ADDRESS, self.address) for word in words]
            reply = subprocess.check_output([*words, "--noproxy", "*"], encoding="utf-8")
            text = json.dumps(shortened(json.loads(reply)), indent=2, ensure_ascii=False)
            print(re.sub(r"\[[^{}\[\]]*\]", lambda found: " ".join(found[0].split()), text))
        else:
            try:
                main(words[1:])
            except SystemExit as stop:
                if stop.code or words[0] != "coldstart":
                    raise RuntimeError(f"{shlex.join(words)} failed: {shown.getvalue()}") from None


def hurried(code):
    """The same example on few seeds and users, to see only that it runs."""
    code = re.sub(r"(--seeds |seeds=)\d+", r"\g<1>2", code)
    quick = "--seeds 2 --withheld-sets 1 --max-users 40"
    return re.sub(r"^(coldstart (evaluate|compare))\b", rf"\1 {quick}", code, flags=re.MULTILINE)


def refreshed(page, hurry=False):
    """The text of a page, with the outputs that its examples give now."""

    def with_output(example):
        is_shown = example[3] and not hurry
        output = reader.run(example[1], example[2] if is_shown else hurried(example[2]))
        return (
            example[0].replace(example[3], f"\n```text\n{output}```\n")
            if example[3]
            else example[0]
        )

    with Reader() as reader:
        return EXAMPLE.sub(with_output, page.read_text("utf-8"))


def differences(shown, fresh):
    """The words in which two texts differ, but for timings, fingerprints, days and last digits."""

    def tokens(text):
        return TOKEN.findall(WHOLE_MEASURE.sub(r"\g<0>±", VARYING.sub("", text)))

    pairs = zip_longest(tokens(shown), tokens(fresh), fillvalue="")
    return [pair for pair in pairs if not _alike(*pair)]


def _alike(shown, fresh):
    if shown == fresh or not (NUMBER.fullmatch(shown) and NUMBER.fullmatch(fresh)):
        return shown == fresh
    first, second = (Decimal(number.replace(",", "").rstrip("%±")) for number in (shown, fresh))
    if "e" in shown:  # a tiny p-value, of which only the size means anything
        return first / 10 <= second <= first * 10
    is_measured = "." in shown or shown.endswith(("%", "±"))  # and not an id or a count
    last_digit = Decimal(1).scaleb(first.as_tuple().exponent)
    return is_measured and abs(first - second) <= max(last_digit, ONE_USERS_EFFECT)


def executed(path, hurry=False):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(path, 4)
    for cell in notebook.cells if hurry else ():
        cell.source = hurried(cell.source)
    NotebookClient(notebook, timeout=300, record_timing=False).execute()
    for cell in notebook.cells:  # another library's warnings name the folders of this machine
        if "outputs" in cell:
            cell.outputs = [each for each in cell.outputs if sys.prefix not in each.get("text", "")]
    return notebook


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:] if name != "--write"]:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            lay_out_files(coldstart.read_ratings("demo"))
            if path.suffix == ".ipynb":
                import nbformat

                text = nbformat.writes(executed(path)) + "\n"
            else:
                text = refreshed(path)
        if "--write" in sys.argv:
            path.write_text(text, "utf-8")
