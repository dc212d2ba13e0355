"""The race's runs that are under way, and which of them is judged next."""

from sweep.campaign.keys.limits import Cap
from sweep.tuning.accounting.journal import JUDGED, Journal
from sweep.tuning.accounting.ledger import Candidate, Ledger, Pair


class Agenda:
    def __init__(self, ledger: Ledger, journal: Journal, on_arrival: bool) -> None:
        """Unless `on_arrival`, runs are judged in the order in which they were asked for."""
        self._ledger = ledger
        self._journal = journal
        self._on_arrival = on_arrival
        self._runs: dict[str, tuple[Candidate, Pair]] = {}  # by key

    def __len__(self) -> int:
        return len(self._runs)

    def add(self, candidate: Candidate, pair: Pair, cap: Cap | None = None) -> None:
        self._ledger.request(candidate.label, candidate.setting, [pair], cap)
        self._runs[self._ledger.run(candidate.setting, pair).key] = candidate, pair
        candidate.pending.add(pair)

    def pop(self) -> tuple[Candidate, Pair]:
        """Waits until the next run to judge has ended."""
        key = next(iter(self._runs))
        if self._on_arrival:
            key, *_ = self._journal.expected(JUDGED) or [None]
            if key not in self._runs:
                key = self._ledger.source.first_finished(self._runs)
        candidate, pair = self._runs.pop(key)
        facts = self._ledger.measure(candidate.setting, pair).facts
        self._journal.note([JUDGED, key, facts.status, facts.objective, facts.objective2])
        candidate.pending.remove(pair)
        return candidate, pair
