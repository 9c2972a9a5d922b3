"""The items that the operator lets users see."""

import warnings

from coldstart.base.arrays import Id, Ids
from coldstart.base.errors import InputError
from coldstart.data.vocabulary import listed
from coldstart.model import Model
from coldstart.onboarding import Pool
from coldstart.server.options import ServingOptions


def unhidden_items(model: Model, options: ServingOptions, is_reload: bool) -> Pool:
    """With those that a host lacks, which may be found although they are never offered."""
    everything, names = ~model.pool([]), set(map(str.casefold, model.categories))
    hidden_categories = listed(options.get("hide_categories"))
    for name in hidden_categories if is_reload else ():
        if name.casefold() not in names:
            raise InputError(
                f"the new model has no category {name!r}, so what `hide_categories=` hid might "
                "show; if its items have gone, restart without it"
            )
    hidden = [
        *_known(model, "hide", options.get("hide")),
        *model.pool(everything, only_categories=hidden_categories),
    ]
    available, only = options.get("available"), options.get("only_categories")
    if only is not None and is_reload:
        only = [name for name in listed(only) if name.casefold() in names]
    return model.pool(
        everything if available is None else _known(model, "available", available), hidden, only
    )


def _known(model: Model, option: str, items: Ids | None) -> list[Id]:
    """A shop's lists are often of more items than its model has."""
    if unknown := [item for item in listed(items) if item not in model]:
        warnings.warn(
            f"the model lacks {len(unknown):,} of the items in `{option}=`, such as {unknown[0]!r}",
            stacklevel=2,
        )
    return [item for item in listed(items) if item in model]
