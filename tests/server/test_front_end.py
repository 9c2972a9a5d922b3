"""`examples/front_end.mjs` against a real server, in Node."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from browsing import running

import coldstart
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
ACROSS_TWO_SERVERS = """
const { SignUp } = await import(process.argv[1]);
const signUps = [new SignUp(process.argv[2], "known"), new SignUp(process.argv[2])];
for (const signUp of signUps) {
  await signUp.next();
  signUp.address = process.argv[3];
  do await signUp.tap(signUp.screen.items[0]); while (await signUp.next());
  await signUp.picks();
}
console.log(JSON.stringify(signUps.map(({ visitor }) => visitor)));
"""

pytestmark = pytest.mark.skipif(not shutil.which("node"), reason="Node is not on PATH")


def run_in_node(program, *addresses):
    command = ["node", "--input-type=module", "-e", program, EXAMPLE.as_uri(), *addresses]
    return json.loads(subprocess.check_output(command, timeout=60))


def test_the_example_signs_a_user_up(model):
    with running(create_app(model)) as address:
        result = run_in_node(VISITOR, address)
    replies = result["replies"]
    assert (result["sizes"], replies.pop("screens")) == ([0, 18, 18], 3)
    assert [len(replies[name]) for name in ("favourites", "liked", "passed")] == [1, 2, 34]
    assert model.title(replies["favourites"][0]).startswith("Whispers in")
    picks = [pick["item"] for pick in result["picks"]["recommendations"]]
    assert picks == model.fold_in(**replies).top(5)


def test_the_examples_visitors_are_recorded_and_keep_their_arm(tiny_model, tmp_path):
    test = {"arms": "popular@grid3x3,popular@grid3", "record": tmp_path / "record"}
    before, after = (create_app(tiny_model, shares=shares, **test) for shares in ("1,0", "0,1"))
    with running(before) as first, running(after) as second:
        named, invented = run_in_node(ACROSS_TWO_SERVERS, first, second)
    visitors = coldstart.outcomes(tmp_path / "record").visitors
    assert named == "known"
    assert visitors[["visitor", "arm", "finished", "screens"]].to_numpy().tolist() == [
        [visitor, "popular@grid3x3", True, 3] for visitor in (named, invented)
    ]
