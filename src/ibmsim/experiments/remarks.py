"""The warnings and failures of many points, said once for each kind."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

_NUMBER = re.compile(r"-?\d[\d,.]*(e[-+]?\d+)?")
_MOST_KINDS = 20
_MOST_NAMES = 4


def describe(point: Mapping[str, Any]) -> str:
    parts = [f"{k} = {v:.6g}" if isinstance(v, float) else f"{k} = {v}" for k, v in point.items()]
    return ", ".join(parts[:_MOST_NAMES] + ["…"] * (len(parts) > _MOST_NAMES)) or "the scenario's own values"


class Remarks:
    """Two remarks are of a kind if only their numbers differ."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[str, str]] = {}
        self._counts: dict[str, int] = {}

    def add(self, point: Mapping[str, Any], remarks: Iterable[str]) -> None:
        for kind, remark in {_NUMBER.sub("#", remark): remark for remark in reversed([*remarks])}.items():
            if kind not in self._first and len(self._first) < _MOST_KINDS:
                self._first[kind] = describe(point), remark
            if kind in self._first:
                self._counts[kind] = self._counts.get(kind, 0) + 1

    def sentences(self) -> list[str]:
        sentences = []
        for kind, (place, remark) in self._first.items():
            others = self._counts[kind] - 1
            more = f" (and alike at {others:,} more point{'s' * (others > 1)})" if others else ""
            sentences.append(f"At {place}{more}: {remark}")
        return sentences
