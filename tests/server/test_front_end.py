"""`examples/front_end.mjs` against a real server, in Node."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from browsing import running

from coldstart.server import create_app

EXAMPLE = Path(__file__).parents[2] / "examples" / "front_end.mjs"
VISITOR = """
const { SignUp } = await import(process.argv[1]);
const signUp = new SignUp(process.argv[2]), sizes = [];
while (await signUp.next()) {
  const { kind, items } = signUp.screen;
  const [first, second] = kind === "search" ? await signUp.search("whispers in") : items;
  await signUp.tap(first);
  await signUp.tap(second);
  await signUp.tap(second);
  sizes.push(items.length);
}
console.log(JSON.stringify({ sizes, replies: signUp.replies, picks: await signUp.picks(5) }));
"""


@pytest.mark.skipif(not shutil.which("node"), reason="Node is not on PATH")
def test_the_example_signs_a_user_up(model):
    with running(create_app(model)) as address:
        command = ["node", "--input-type=module", "-e", VISITOR, EXAMPLE.as_uri(), address]
        result = json.loads(subprocess.check_output(command, timeout=60))
    replies = result["replies"]
    assert (result["sizes"], replies.pop("screens")) == ([0, 18, 18], 3)
    assert [len(replies[name]) for name in ("favourites", "liked", "passed")] == [1, 2, 34]
    assert model.title(replies["favourites"][0]).startswith("Whispers in")
    picks = [pick["item"] for pick in result["picks"]["recommendations"]]
    assert picks == model.fold_in(**replies).top(5)
