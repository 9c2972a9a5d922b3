"""The public surface as data: names, arguments, flags and routes.

Run this in a checkout of a release to write the record that later releases are held to.
"""

import dataclasses
import inspect
import json
import typing
from importlib import import_module

import typer

import coldstart
from coldstart.cli import app
from coldstart.server import create_app

PACKAGES = ["", "adapters", "cli", "data", "design", "evaluation", "onboarding", "server"]
# These are handed out by the package, and their constructors take its internal types.
MADE_BY_THE_PACKAGE = {
    "Brief",
    "Comparison",
    "Design",
    "Evaluation",
    "Interview",
    "Model",
    "Profile",
    "Strategy",
    "StrategyContext",
}


def arguments(name, function):
    """Each argument by keyword and, where it can be given so, by place; and if it is optional."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            for options in typing.get_args(parameter.annotation):
                for key in options.__annotations__:
                    yield from (f"{name}({key}=)", f"{name}({key} is optional)")
        elif parameter.name != "self":
            yield f"{name}({parameter.name}=)"
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{name}({parameter.name} at {place})"
            if parameter.default is not parameter.empty:
                yield f"{name}({parameter.name} is optional)"


def members(name, kind):
    if kind.__name__ not in MADE_BY_THE_PACKAGE and not issubclass(kind, Exception | dict):
        yield from arguments(name, kind)
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for member in {*dir(kind), *fields}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(getattr(kind, member, None)):
                yield from arguments(f"{name}.{member}", getattr(kind, member))


def python_names():
    for package in PACKAGES:
        module = import_module(f"coldstart.{package}".rstrip("."))
        for name in module.__all__:
            found = getattr(module, name)
            yield f"{module.__name__}.{name}"
            yield from (members if inspect.isclass(found) else arguments)(name, found)
    model, briefs = coldstart.fit(), []
    model.questionnaire(1, lambda brief: briefs.append(brief) or [])
    for kind, made in {"Brief": briefs[0], "Design": coldstart.select([[1.0]], 1)}.items():
        yield from (f"{kind}.{name}" for name in dir(made) if name[0] != "_")


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield f"coldstart {name} {flag}"


def routes():
    schema = create_app(coldstart.fit()).openapi()
    for path, methods in schema["paths"].items():
        for method, route in methods.items():
            yield f"{method} {path}"
            yield from (f"{method} {path}?{each['name']}" for each in route.get("parameters", []))
    for name, body in schema["components"]["schemas"].items():
        if "Validation" not in name:
            yield from (f"JSON {name}.{field}" for field in body["properties"])


def surface():
    return {*python_names(), *flags(), *routes()}


if __name__ == "__main__":
    print(json.dumps(sorted(surface()), indent=0))
