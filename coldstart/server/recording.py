"""What the routes put in the record. docs/live.md describes the lines."""

import logging

from coldstart.base.arrays import Ids
from coldstart.live.recorder import Recorder
from coldstart.onboarding import Profile
from coldstart.onboarding.replies import replies_of
from coldstart.server import schemas
from coldstart.server.deployment import Deployment
from coldstart.server.metrics import Metrics


class Recording:
    """Only ids that the model knows are kept, so no other text of a request gets in."""

    def __init__(self, recorder: Recorder | None, metrics: Metrics) -> None:
        self._recorder, self._lines, self._is_failing = recorder, metrics.record_lines, False

    def add(
        self,
        served: Deployment,
        request: schemas.Replies,
        event: str,
        shown: Ids,
        profile: Profile | None = None,
        **more: object,
    ) -> None:
        """Call it before answering, so that no answered request can be lost."""
        if self._recorder is None:
            return
        if request.visitor is None:
            self._lines.labels("no visitor").inc()
            return
        line = {
            "visitor": request.visitor,
            "arm": served.arm(request.visitor, request.arm)[0],
            "model": served.fingerprint,
            "event": event,
            **more,
            "shown": list(map(str, shown)),
        }
        if profile is not None:
            line["said"] = _said(profile)
        is_written = self._recorder.write(line)
        self._lines.labels("written" if is_written else "failed").inc()
        if not is_written and not self._is_failing:
            logging.getLogger("coldstart").warning("Cannot write the record; is its disk full?")
        self._is_failing = not is_written


def _said(profile: Profile) -> dict[str, list[object]]:
    """Ids are text, so that a column has one type whatever the catalogue's are."""
    return {
        name: [{"item": str(item), "rating": rating} for item, rating in entries]
        if name == "answers"
        else list(map(str, entries))
        for name, entries in replies_of(profile.parameters, profile.evidence).items()
    }
