"""The commands that ask: `questionnaire` and `interview`."""

import sys
from dataclasses import asdict, astuple
from typing import Annotated

import typer

from coldstart.base.errors import InputError
from coldstart.cli import models
from coldstart.cli.options import Goal, Options, Seed, grouped
from coldstart.cli.output import JsonFlag, notice, print_json, print_table, write_csv


@grouped("limits", models.LIMIT_OPTIONS)
def questionnaire(
    model: models.ModelFile = None,
    k: models.Questions = None,
    flow: models.FlowText = None,
    goal: Goal = None,
    strategy: Annotated[
        str | None, typer.Option(help="A name, or file.py:function; by default answer-aware.")
    ] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Prove the weighted-a-optimal list the best.")
    ] = False,
    time_limit: Annotated[float, typer.Option(help="The most seconds for --exact.")] = 60.0,
    seed: Seed = 0,
    as_json: JsonFlag = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the result as CSV.")] = False,
    *,
    limits: Options,
) -> None:
    """List the items to ask every new user about; ten unless -k or --flow is given."""
    opened = models.open_model(model)
    strategy = strategy or ("weighted-a-optimal" if exact else "answer-aware")
    found = opened.questionnaire(
        k,
        models.open_strategy(strategy),
        flow=flow,
        goal=goal,
        exact=exact,
        time_limit=time_limit,
        seed=seed,
        **models.limits_for(opened, limits),
    )
    if not (questions := found.questions) and flow and strategy != "none":
        raise InputError(f"{flow} shows no items; add a rate, thumbs or grid screen")
    if as_json:
        print_json(
            {"strategy": strategy, "questions": list(map(asdict, questions)), "gap": found.gap}
        )
    elif as_csv:
        write_csv(sys.stdout, ["item", "title", "chance", "gain"], map(astuple, questions))
    else:
        chance = "chance of a yes" if opened.implicit else "chance of an answer"
        chance = "chance of a tap or answer" if "grid" in (flow or "") else chance
        rows = (
            [each.item, models.label(opened, each.item), f"{each.chance:.0%}", f"{each.gain:.1%}"]
            for each in questions
        )
        print_table(["item", "title", chance, "expected gain"], rows, left=["item", "title"])
    if found.gap is not None and not as_json:
        notice(f"By this strategy's measure, the best list is at most {found.gap:.3%} better.")


@grouped("limits", models.LIMIT_OPTIONS)
@grouped("filters", models.PICK_OPTIONS)
def interview(
    model: models.ModelFile = None,
    k: models.Questions = None,
    flow: models.FlowText = None,
    goal: Goal = None,
    strategy: models.StrategyName = "adaptive",
    min_gain: Annotated[
        float, typer.Option(help="Stop once a question adds less, such as 0.01.")
    ] = 0.0,
    as_json: JsonFlag = False,
    *,
    filters: Options,
    limits: Options,
) -> None:
    """Be a new user: sign up in the terminal, and get recommendations."""
    from coldstart.cli.conversation import Conversation

    opened = models.open_model(model)
    limits, filters = models.limits_for(opened, limits), models.limits_for(opened, filters)
    interview = opened.interview(
        k,
        flow=flow,
        goal=goal,
        strategy=models.open_strategy(strategy),
        min_gain=min_gain,
        only_categories=filters.get("only_categories"),
        **limits,
    )
    interview.profile().picks(1, **filters)  # a bad filter should not cost the user their replies
    if "categories" in (flow or "") and not opened.categories:
        notice("The model has no categories, so that screen is left out.")
    Conversation(opened, interview).run()
    picks = interview.profile().picks(10, **filters)
    if as_json:
        print_json({"recommendations": list(map(asdict, picks))})
    else:
        notice("\nRecommended for you:")
        models.print_recommendations(opened, picks)
