"""Backing off when an MLflow server answers that it is busy.

MLflow's client retries each request by itself, so it cannot slow the others down. It also hides `Retry-After`.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import requests
from requests.adapters import BaseAdapter, HTTPAdapter
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from sweep.tracking.location import ServerBusy
from sweep.tracking.parallel import MOST_AT_ONCE

_BUSY = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)
_CREATES_A_RUN = "/runs/create"
_GROWTH = 0.02  # of the limit, with each request that is accepted
# In seconds:
_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 3.0  # unless the server asks for more
_PATIENCE = 20.0  # with a server that refuses everything
_PATIENCE_IF_ASKED = 120.0  # with one that says when to come back


class Throttle:
    """Says when a request may go out. A refusal pauses them all and halves their number, which then slowly grows."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._limit = float(MOST_AT_ONCE)
        self._under_way = 0
        self._pause = _FIRST_PAUSE
        self._slowed_at = self._resume_at = time.monotonic()
        self._refusing_since: float | None = None
        self._complaint: str | None = None  # once the pause is too long to wait for

    @contextmanager
    def turn(self) -> Iterator[float]:
        """Waits until a request may be sent, and yields that moment."""
        with self._changed:
            while (pause := self._resume_at - time.monotonic()) > 0 or self._under_way + 1 > self._limit:
                if pause > 0 and self._complaint:
                    raise ServerBusy(self._complaint)
                self._changed.wait(pause if pause > 0 else None)
            self._under_way += 1
        try:
            yield time.monotonic()
        finally:
            with self._changed:
                self._under_way -= 1
                self._changed.notify_all()

    def note_acceptance(self, sent_at: float) -> None:
        with self._changed:
            if sent_at >= self._slowed_at:
                self._limit = min(self._limit + _GROWTH, MOST_AT_ONCE)
                self._pause = _FIRST_PAUSE
                self._refusing_since = self._complaint = None

    def note_refusal(self, sent_at: float, status: int, asked_pause: float) -> None:
        with self._changed:
            now = time.monotonic()
            self._resume_at = max(self._resume_at, now + self._pause, now + asked_pause)
            if sent_at >= self._slowed_at:  # requests that were under way together count as one refusal
                self._slowed_at = now
                self._limit = max(self._limit / 2, 1)
                self._pause = min(self._pause * 2, _LONGEST_PAUSE)
            self._refusing_since = self._refusing_since or now
            if self._resume_at - self._refusing_since > (_PATIENCE_IF_ASKED if asked_pause else _PATIENCE):
                request = f" and asks for a pause of {asked_pause:.0f} s" if asked_pause else ""
                self._complaint = f"the server answers {status}{request}"


class ThrottledAdapter(HTTPAdapter):
    """Sends a refused request again when the throttle allows, unless that could create a run twice."""

    def __init__(self) -> None:
        super().__init__(pool_maxsize=MOST_AT_ONCE)
        self._throttle = Throttle()

    def send(self, request: requests.PreparedRequest, *arguments: Any, **options: Any) -> requests.Response:
        while True:
            with self._throttle.turn() as sent_at:
                response = super().send(request, *arguments, **options)
                if response.status_code not in _BUSY:
                    self._throttle.note_acceptance(sent_at)
                    return response
                self._throttle.note_refusal(sent_at, response.status_code, _asked_pause(response))
            # Unlike 429, a 503 may come after the work was done.
            if response.status_code == HTTPStatus.SERVICE_UNAVAILABLE and request.path_url.endswith(_CREATES_A_RUN):
                return response
            response.close()
            if hasattr(request.body, "seek"):
                requests.utils.rewind_body(request)


def throttle_process(server: str) -> None:
    """From now on, all that this process sends to the server goes through one throttle.

    MLflow offers no way to hand it a session, so this changes `requests` itself. It is for the writer's process alone.
    """
    adapter = ThrottledAdapter()
    usual_adapter = requests.Session.get_adapter

    def get_adapter(session: requests.Session, url: str) -> BaseAdapter:
        return adapter if _address(url) == _address(server) else usual_adapter(session, url)

    requests.Session.get_adapter = get_adapter  # type: ignore[method-assign, assignment]


def _address(url: str) -> tuple[str | None, int | None]:
    parts = urlsplit(url)
    return parts.hostname, parts.port


def _asked_pause(response: requests.Response) -> float:
    """In seconds, or 0. The header holds seconds or a date."""
    try:
        return Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except InvalidHeader:
        return 0
