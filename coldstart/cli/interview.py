from dataclasses import asdict
from typing import Annotated

import typer

from coldstart.cli import models
from coldstart.cli.options import Goal, Options, grouped
from coldstart.cli.output import JsonFlag, notice, print_json


@grouped("limits", models.LIMIT_OPTIONS)
@grouped("filters", models.PICK_OPTIONS)
def command(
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
