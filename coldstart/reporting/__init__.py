"""Tables, charts and HTML pages, for the results of both offline and live tests."""

from collections.abc import Mapping

from coldstart.base.files import PathLike, replacing


def render(template: str, **values: object) -> str:
    """Fill in one of the Jinja2 files in `templates`. All text is escaped."""
    from jinja2 import Environment, PackageLoader

    templates = Environment(loader=PackageLoader(__name__), autoescape=True, trim_blocks=True)
    return templates.get_template(template).render(values)


def write_page(
    path: PathLike, template: str, settings: Mapping[str, object], **values: object
) -> None:
    """Write a self-contained page, which ends with the `settings` needed to repeat the run."""
    rows = [
        [name, ", ".join(map(str, value)) if isinstance(value, tuple) else value]
        for name, value in settings.items()
        if value not in (None, ())
    ]
    with replacing(path) as stream:
        stream.write(render(template, settings=rows, **values).encode())
