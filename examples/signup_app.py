"""A small site that signs users up, registers them in implicit's ALS, and shows that model's picks.

    pip install ".[serve,implicit]"
    uvicorn --app-dir examples signup_app:app

It runs on the synthetic demo log. Put your own log's path in `read_ratings` to try it on yours.
"""

import json
import secrets
from html import escape
from urllib.parse import parse_qs

from fastapi import FastAPI, HTTPException, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from implicit.als import AlternatingLeastSquares
from scipy.sparse import csr_matrix
from threadpoolctl import threadpool_limits

import coldstart
from coldstart.server import create_router

log = coldstart.read_ratings("demo")
likes = csr_matrix(log.matrix >= log.like_threshold, dtype="float32")
with threadpool_limits(1, "blas"):
    als = AlternatingLeastSquares(16, random_state=0)
    als.fit(likes, show_progress=False)
model = coldstart.from_implicit(als, likes, log.items).with_catalogue(log.catalogue)

app = FastAPI()
app.include_router(create_router(model, return_to="/welcome"), prefix="/signup")

# A real site keeps these in its database, and ties the state to the visitor's login.
states: set[str] = set()
users: dict[str, tuple[int, list[int]]] = {}  # their row in the ALS, and the items that they judged


@app.exception_handler(HTTPException)
async def explain(_: Request, error: HTTPException) -> HTMLResponse:
    text = f"<h1>{escape(error.detail)}</h1><a href='/'>Sign up</a>"
    return HTMLResponse(f"<!doctype html><title>Sorry</title>{text}", error.status_code)


@app.get("/")
async def start() -> RedirectResponse:
    state = secrets.token_urlsafe()
    states.add(state)
    return RedirectResponse(f"/signup/?state={state}")


@app.post("/welcome")
async def welcome(request: Request) -> RedirectResponse:
    form = {name: values[0] for name, values in parse_qs((await request.body()).decode()).items()}
    # A state stays valid, as the user may go Back and send new replies. The latest ones stand.
    if (state := form.get("state", "")) not in states:
        raise HTTPException(403, "This sign-up was not started here.")
    # The form has a vector too, but it came through the browser. Folding in again costs nothing.
    try:
        replies = json.loads(form["replies"])
        answers = {answer["item"]: answer["rating"] for answer in replies.pop("answers")}
        profile = model.fold_in(answers, **replies)
    except (ValueError, LookupError, TypeError, AttributeError):
        raise HTTPException(422, "The replies cannot be read.") from None
    judged = {*profile.positives, *profile.disliked, *profile.answers}
    # A favourite may be an item that only the catalogue has.
    columns = log.items.positions([item for item in judged if item in log.items]).tolist()
    users[state] = coldstart.register(als, profile), columns
    return RedirectResponse(f"/home/{state}", status_code=303)


@app.get("/home/{user}", response_class=HTMLResponse)
async def home(user: str) -> str:
    if user not in users:
        raise HTTPException(404, "No such user.")
    row, judged = users[user]
    columns, _ = als.recommend(
        row, None, N=10, filter_already_liked_items=False, filter_items=judged or None
    )
    titles = "".join(f"<li>{escape(model.title(item))}</li>" for item in log.items.ids[columns])
    return f"<!doctype html><title>Home</title><h1>Picks from our own model</h1><ol>{titles}</ol>"
