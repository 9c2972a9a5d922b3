"""The routes. Each request carries the user's whole history, so the server keeps nothing."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib import resources
from typing import Annotated, TypeVar

from fastapi import APIRouter, Query, Request, Response
from fastapi.routing import APIRoute
from prometheus_client import CONTENT_TYPE_LATEST

from coldstart.data.search import MAX_QUERY_LENGTH
from coldstart.model import Item, Model
from coldstart.onboarding import Pick, Question, Screen
from coldstart.onboarding.flow import KINDS
from coldstart.server import schemas
from coldstart.server.guard import guarded_routes, refuse_misplaced_fields
from coldstart.server.metrics import Metrics
from coldstart.server.page_settings import INDEX
from coldstart.server.recording import Recording
from coldstart.server.service import Service

Result = TypeVar("Result")
Count = Annotated[int, Query(ge=1, le=100)]
CategoryNames = Annotated[list[str] | None, Query(max_length=schemas.MAX_CATEGORIES)]

MAX_STATE_LENGTH = 2048
_LIGHT_BYTES, _LIGHT_QUESTIONS = 4096, 4
_MEDIA_TYPES = {"css": "text/css", "js": "text/javascript"}


def router_for(service: Service, metrics: Metrics) -> APIRouter:
    router = APIRouter(route_class=guarded_routes(metrics), responses=schemas.REFUSALS)
    _add_sign_up(router, service, metrics)
    _add_status(router, service, metrics)
    _add_page(router, service)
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


def _screen(model: Model, screen: Screen) -> schemas.Screen:
    has_categories = KINDS[screen.kind].shows == "categories"
    shown = (
        Item(one, one, None, [], None) if has_categories else model.describe(one)
        for one in screen.items
    )
    items = list(map(schemas.Item.of, shown))
    return schemas.Screen(kind=screen.kind, size=screen.size, number=screen.number, items=items)


def _add_sign_up(router: APIRouter, service: Service, metrics: Metrics) -> None:
    slow_lane, recording = ThreadPoolExecutor(1), Recording(service.recorder, metrics)

    async def run(request: Request, job: Callable[[], Result], slow: bool = False) -> Result:
        """A short job takes less time than a hand-over to a thread. Long ones queue apart."""
        if slow or len(await request.body()) > _LIGHT_BYTES:
            return await asyncio.wrap_future(slow_lane.submit(job))
        return job()

    @router.post("/screen", response_model_exclude_unset=True)
    async def screen(request: Request, replies: schemas.Replies) -> schemas.NextScreen:
        """The next screen of the flow."""
        refuse_misplaced_fields(request, "flow", fields=service.test_fields)
        served = service.current
        arm, sign_up = served.arm(replies.visitor, replies.arm)
        is_slow = not served.is_ready_for(replies)
        profile, found = await run(request, lambda: served.screen(replies), is_slow)
        at = found or Screen("done", 0, [], sign_up.usual.screens)
        metrics.screens.labels(at.number + 1, at.kind).inc()
        place = {"split": served.assignment.split, "screen": at.number, "kind": at.kind}
        recording.add(served, replies, "screen", at.items, profile, **place)
        reply = schemas.NextScreen(screen=_screen(served.model, found) if found else None)
        if served.has_arms:
            reply.arm = arm
        return reply

    @router.post("/more")
    async def more(request: Request, replies: schemas.MoreRequest, n: Count = 3) -> schemas.Tiles:
        """More tiles for the open grid: like the item `after`, or else covering new ground."""
        refuse_misplaced_fields(request, fields=["after", *service.test_fields])
        served = service.current
        is_slow = not served.is_ready_for(replies)
        found = await run(request, lambda: served.more(replies, n), is_slow)
        is_known = replies.after is not None and replies.after in served.model
        after = str(served.model.describe(replies.after).item) if is_known else None
        recording.add(served, replies, "more", found, after=after)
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
        served = service.current
        found = served.search_as_json(q, n, served.categories_in(only_categories))
        return Response(found, media_type="application/json")

    @router.post("/recommend")
    async def recommend(
        request: Request, replies: schemas.RecommendRequest, n: Count = 10
    ) -> schemas.Recommendations:
        """The best n items that the user has not rated, named or judged."""
        refuse_misplaced_fields(request, fields=service.test_fields)
        served = service.current
        served.arm(replies.visitor, replies.arm)  # an unknown one is refused here too
        profile, picks = await run(request, lambda: served.recommend(replies, n))
        recording.add(served, replies, "picks", [pick.item for pick in picks], profile)
        return schemas.Recommendations(
            recommendations=[_recommendation(served.model, pick) for pick in picks],
            vector=profile.vector.tolist(),
            bias=profile.bias,
            model=served.fingerprint,
        )

    @router.post("/next")
    async def next_question(
        request: Request, replies: schemas.Replies, count: Count = 1
    ) -> schemas.Next:
        """The next item to rate, or with `count` several. It takes no notice of the flow."""
        refuse_misplaced_fields(request)
        served = service.current
        is_slow = count > _LIGHT_QUESTIONS or not served.ratings.is_ready_for(served.only(replies))
        found = await run(request, lambda: served.questions(replies, count), is_slow)
        questions = [_question(served.model, question) for question in found]
        return schemas.Next(question=questions[0] if questions else None, questions=questions)

    @router.get("/questionnaire")
    async def questionnaire(request: Request, k: Count = service.current.k) -> schemas.Questions:
        """A fixed list of k items to rate, for everyone."""
        refuse_misplaced_fields(request)
        served = service.current
        found = await run(request, lambda: served.questionnaire(k), slow=True)
        return schemas.Questions(
            questions=[_question(served.model, question) for question in found]
        )


def _add_status(router: APIRouter, service: Service, metrics: Metrics) -> None:
    @router.get("/health")
    async def health() -> schemas.Health:
        """What is being served."""
        served = service.current
        return schemas.Health(
            name=served.model.name,
            items=served.item_count,
            k=served.k,
            implicit=served.model.implicit,
            scale=schemas.Scale(**served.model.scale._asdict()),
            model=served.fingerprint,
            flow=served.sign_up.usual.flow,
            screens=served.sign_up.usual.screens,
        )

    @router.get("/metrics", response_class=Response)
    async def prometheus_text() -> Response:
        """Requests, their latency, and how many reach each screen, as Prometheus text."""
        return Response(metrics.text(), media_type=CONTENT_TYPE_LATEST)


def _add_page(router: APIRouter, service: Service) -> None:
    folder = resources.files(__package__).joinpath("page")

    @router.get("/", include_in_schema=False)
    async def page(state: Annotated[str, Query(max_length=MAX_STATE_LENGTH)] = "") -> Response:
        return Response(INDEX, media_type="text/html", headers=service.page.headers)

    @router.get("/page.json", include_in_schema=False)
    async def settings(
        only_categories: CategoryNames = None,
        visitor: schemas.Visitor | None = None,
        arm: schemas.ArmName | None = None,
    ) -> dict[str, object]:
        served, page = service.current, service.page
        # With no arms, an `arm` in the page's address is someone else's business.
        arm, sign_up = served.arm(visitor, arm if served.has_arms else None)
        return {
            "text": page.text,
            "layout": page.layout,
            "onlyCategories": served.categories_in(only_categories),
            "mostFavourites": schemas.MAX_FAVOURITES,
            "sampleCovers": served.sample_covers,
            "returnTo": page.return_to,
            "origins": [origin for origin in page.origins if origin != "*"],
            "arm": arm if served.has_arms else None,
            "flow": sign_up.usual.flow,
            "screens": sign_up.usual.screens,
            "scale": served.model.scale._asdict(),
            "implicit": served.model.implicit,
            "passedMayReturn": served.passed_may_return,
            "searchable": served.model.has_titles,
        }

    def add_file(name: str, media_type: str) -> None:
        contents = folder.joinpath(name).read_bytes()

        @router.get(f"/{name}", include_in_schema=False)
        async def file() -> Response:
            return Response(contents, media_type=media_type, headers=service.page.headers)

    for entry in folder.iterdir():
        if media_type := _MEDIA_TYPES.get(entry.name.rpartition(".")[2]):
            add_file(entry.name, media_type)
