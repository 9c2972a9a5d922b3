"""The routes. Each request carries the user's whole history, so the server keeps nothing."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib import resources
from typing import Annotated, TypeVar

from fastapi import APIRouter, Query, Request, Response
from fastapi.routing import APIRoute
from prometheus_client import CONTENT_TYPE_LATEST

from coldstart.base.arrays import Ids
from coldstart.data.search import MAX_QUERY_LENGTH
from coldstart.model import Item, Model
from coldstart.onboarding import Pick, Question, Screen
from coldstart.onboarding.flow import KINDS
from coldstart.picks.ranker import allowed_by
from coldstart.server import schemas
from coldstart.server.deployment import RATINGS, Deployment, OnlyCategories
from coldstart.server.guard import client_errors, guarded_routes, refuse_misplaced_fields
from coldstart.server.handlers import Handler, fixed_questions
from coldstart.server.metrics import Metrics
from coldstart.server.page_settings import INDEX

Result = TypeVar("Result")
Current = Callable[[], Deployment]  # a request calls it once, so a reload never changes it halfway
Count = Annotated[int, Query(ge=1, le=100)]
CategoryNames = Annotated[list[str] | None, Query(max_length=schemas.MAX_CATEGORIES)]

MAX_STATE_LENGTH = 2048
_LIGHT_BYTES, _LIGHT_QUESTIONS = 4096, 4
_MEDIA_TYPES = {"css": "text/css", "js": "text/javascript"}


def router_for(current: Current, metrics: Metrics) -> APIRouter:
    router = APIRouter(route_class=guarded_routes(metrics), responses=schemas.REFUSALS)
    _add_sign_up(router, current, metrics)
    _add_status(router, current, metrics)
    _add_page(router, current)
    for route in list(router.routes):  # load balancers and uptime checks often send HEAD
        if isinstance(route, APIRoute) and "GET" in (route.methods or ()):
            router.head(route.path, include_in_schema=False)(route.endpoint)
    return router


def _question(model: Model, question: Question) -> schemas.Question:
    described = model.describe(question.item)
    return schemas.Question.of(described, chance=question.chance, gain=question.gain)


def _recommendation(model: Model, pick: Pick) -> schemas.Recommendation:
    cause = None if pick.because_of is None else schemas.Item.of(model.describe(pick.because_of))
    return schemas.Recommendation.of(
        model.describe(pick.item), **vars(pick) | {"because_of": cause}
    )


def _category(name: str) -> Item:
    return Item(name, name, None, [], None)


def _categories_after_no_tap(
    served: Deployment, arm: str, only: OnlyCategories
) -> list[schemas.Item]:
    """Return the categories that the page offers by itself; none if the flow has its own."""
    plan, names = served.openings[arm].plan, served.model.parameters.categories.names
    if plan.flow.showing("categories"):
        return []
    within = allowed_by(served.model.parameters, (), only)
    offered = plan.categories_within(within)[: served.page.layout["categories_offered"]]
    return [schemas.Item.of(_category(names[at])) for at in offered] if len(offered) > 1 else []


def _screen(model: Model, screen: Screen) -> schemas.Screen:
    describe = _category if KINDS[screen.kind].shows == "categories" else model.describe
    items = [schemas.Item.of(describe(one)) for one in screen.items]
    return schemas.Screen(kind=screen.kind, size=screen.size, number=screen.number, items=items)


@client_errors()
def _only_categories(model: Model, values: list[str] | None) -> OnlyCategories:
    """Read a query parameter that is repeated, or has commas between names."""
    known = model.parameters.categories
    return (
        frozenset(known.names[known.position(name)] for name in known.split(values or [])) or None
    )


def _add_sign_up(router: APIRouter, current: Current, metrics: Metrics) -> None:
    slow_lane, usual_k = ThreadPoolExecutor(1), current().k
    is_testing = current().recorder or current().has_arms
    # With no test, such names in a query belong to the app around us.
    test_fields = ("visitor", "arm", "began_in") if is_testing else ()

    async def run(request: Request, job: Callable[[], Result], slow: bool = False) -> Result:
        """Run a long job on its own thread. A short one takes less time than handing it over."""
        if slow or len(await request.body()) > _LIGHT_BYTES:
            return await asyncio.wrap_future(slow_lane.submit(job))
        return job()

    def record(handler: Handler, event: str, shown: Ids, **details: object) -> None:
        """Write an event to the record. Call it before answering, so that none is missing."""
        if result := handler.record(event, shown, **details):
            metrics.record_lines.labels(result).inc()

    @router.post("/screen", response_model_exclude_unset=True)
    async def screen(request: Request, replies: schemas.Replies) -> schemas.NextScreen:
        """The next screen of the flow."""
        refuse_misplaced_fields(request, "flow", fields=test_fields)
        handler = Handler(served := current(), replies)
        found = await run(request, handler.screen, not served.is_planned(handler.arm, handler.only))
        at = found or Screen("done", 0, [], served.openings[handler.arm].screens)
        metrics.screens.labels(at.number + 1, at.kind).inc()
        place = {"split": served.assignment.split, "screen": at.number, "kind": at.kind}
        record(handler, "screen", at.items, **place)
        reply = schemas.NextScreen(screen=_screen(served.model, found) if found else None)
        if served.has_arms:
            reply.arm = handler.arm
        return reply

    @router.post("/more")
    async def more(request: Request, replies: schemas.MoreRequest, n: Count = 3) -> schemas.Tiles:
        """More tiles for the open grid: like the item `after`, or else covering new ground."""
        refuse_misplaced_fields(request, fields=["after", *test_fields])
        handler, after = Handler(served := current(), replies), replies.after
        is_slow = not served.is_planned(handler.arm, handler.only)
        found = await run(request, lambda: handler.more(n, after), is_slow)
        tapped = str(served.model.describe(after).item) if after in served.model else None
        record(handler, "more", found, after=None if after is None else tapped)
        return schemas.Tiles(items=[schemas.Item.of(served.model.describe(one)) for one in found])

    @router.get("/search", response_model=schemas.Matches)
    async def search(
        request: Request,
        q: Annotated[str, Query(max_length=MAX_QUERY_LENGTH)],
        n: Count = 10,
        only_categories: CategoryNames = None,
    ) -> Response:
        """Items by title or author, forgiving case, accents and a typo."""
        refuse_misplaced_fields(request)
        served = current()
        with client_errors():
            found = served.search(q, n, _only_categories(served.model, only_categories))
        return Response(found, media_type="application/json")

    @router.post("/recommend", response_model_exclude_unset=True)
    async def recommend(
        request: Request, replies: schemas.RecommendRequest, n: Count = 10
    ) -> schemas.Recommendations:
        """The best n items that the user has not rated, named or judged."""
        refuse_misplaced_fields(request, fields=test_fields)
        handler = Handler(served := current(), replies)
        _ = handler.arm  # an unknown one is refused here too
        picks = await run(request, lambda: handler.picks(n, replies.exclude, replies.pool))
        record(handler, "picks", [pick.item for pick in picks])
        reply = schemas.Recommendations(
            recommendations=[_recommendation(served.model, pick) for pick in picks],
            vector=handler.profile.vector.tolist(),
            bias=handler.profile.bias,
            model=served.model.fingerprint,
        )
        if not any(reply.vector) and (fallback := handler.profile.fallback_vector) is not None:
            reply.fallback_vector = fallback.tolist()
        return reply

    @router.post("/next")
    async def next_question(
        request: Request, replies: schemas.Replies, count: Count = 1
    ) -> schemas.Next:
        """The next item to rate, or with `count` several. It takes no notice of the flow."""
        refuse_misplaced_fields(request)
        handler = Handler(served := current(), replies)
        is_slow = count > _LIGHT_QUESTIONS or not served.is_planned(RATINGS, handler.only)
        found = await run(request, lambda: handler.questions(count), is_slow)
        questions = [_question(served.model, question) for question in found]
        return schemas.Next(question=questions[0] if questions else None, questions=questions)

    @router.get("/questionnaire")
    async def questionnaire(request: Request, k: Count = usual_k) -> schemas.Questions:
        """A fixed list of k items to rate, for everyone."""
        refuse_misplaced_fields(request)
        served = current()
        found = await run(request, lambda: fixed_questions(served, k), slow=True)
        return schemas.Questions(questions=[_question(served.model, each) for each in found])


def _add_status(router: APIRouter, current: Current, metrics: Metrics) -> None:
    @router.get("/health")
    async def health() -> schemas.Health:
        """What is being served."""
        served = current()
        return schemas.Health(
            name=served.model.name,
            items=served.item_count,
            k=served.k,
            implicit=served.model.implicit,
            scale=schemas.Scale(**served.model.scale._asdict()),
            model=served.model.fingerprint,
            flow=served.openings[served.arms[0]].flow,
            screens=served.openings[served.arms[0]].screens,
        )

    @router.get("/metrics", response_class=Response)
    async def prometheus_text() -> Response:
        """Requests, their latency, and how many reach each screen, as Prometheus text."""
        return Response(metrics.text(), media_type=CONTENT_TYPE_LATEST)


def _add_page(router: APIRouter, current: Current) -> None:
    folder = resources.files(__package__).joinpath("page")

    @router.get("/", include_in_schema=False)
    async def page(state: Annotated[str, Query(max_length=MAX_STATE_LENGTH)] = "") -> Response:
        return Response(INDEX, media_type="text/html", headers=current().page.headers)

    @router.get("/page.json", include_in_schema=False)
    async def settings(
        only_categories: CategoryNames = None,
        visitor: schemas.Visitor | None = None,
        arm: schemas.ArmName | None = None,
        began_in: schemas.ArmName | None = None,
    ) -> dict[str, object]:
        served = current()
        # With no arms, an `arm` in the page's address is someone else's business.
        with client_errors():
            arm = served.arm_of(visitor, arm if served.has_arms else None, began_in)
        only = _only_categories(served.model, only_categories)
        return {
            "text": served.page.text,
            "layout": served.page.layout,
            "onlyCategories": only,
            "categories": _categories_after_no_tap(served, arm, only),
            "mostFavourites": schemas.MAX_FAVOURITES,
            "sampleCovers": served.sample_covers,
            "returnTo": served.page.return_to,
            "origins": [origin for origin in served.page.origins if origin != "*"],
            "arm": arm if served.has_arms else None,
            "flow": served.openings[arm].flow,
            "screens": served.openings[arm].screens,
            "scale": served.model.scale._asdict(),
            "implicit": served.model.implicit,
            "likedAt": served.model.parameters.rating.liked_at,
            "passedMayReturn": served.model.pass_weight < 1
            and served.options.get("max_passed") != 0,
            "searchable": served.model.has_titles,
        }

    def add_file(name: str, media_type: str) -> None:
        contents = folder.joinpath(name).read_bytes()

        @router.get(f"/{name}", include_in_schema=False)
        async def file() -> Response:
            return Response(contents, media_type=media_type, headers=current().page.headers)

    for entry in folder.iterdir():
        if media_type := _MEDIA_TYPES.get(entry.name.rpartition(".")[2]):
            add_file(entry.name, media_type)
