"""Hypothetical shocks as a scenario: what they move directly, and how the rest follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailset.analysis.scenarios import pairs
from tailset.analysis.scenarios.conflicts import Agreement, agreement
from tailset.analysis.scenarios.moves import (
    ESTIMATED,
    SHOCKED,
    STILL,
    UNMOVED,
    FactorMoves,
    Remark,
    as_moves,
    estimate_remarks,
)
from tailset.analysis.scenarios.names import Shock, Subject
from tailset.analysis.scenarios.past import Past
from tailset.analysis.scenarios.regression import LEAST_DAYS, Series, slopes
from tailset.core.errors import StudyError
from tailset.reading.headings import listing
from tailset.study.scenarios import Others
from tailset.valuation.factors import RiskFactor


def series_of(past: Past, subject: Subject) -> Series:
    """Its history. A curve's is the mean of its tenors'."""
    if subject.kind == "market":
        return past.market
    if subject.kind == "curve":
        tenors = past.quoted_tenors(subject.name)
        return past.mean_of(subject.name, [past.series(tenor) for tenor in tenors])
    return past.series(subject.factor)


@dataclass(frozen=True)
class Shocks:
    """The `shocks` of one scenario, on the book of `past`."""

    past: Past
    shocks: Sequence[Shock]
    others: Others

    def moves(self) -> FactorMoves:
        past, history = self.past, self.past.book.history
        self._check_subjects()
        values = np.zeros(len(history.factors))
        sources = np.full(len(values), STILL, object)
        for column, factor in past.used.items():
            move = self._direct_move(factor)
            if move is not None:
                values[column], sources[column] = move, SHOCKED
        rest = [column for column in past.used if sources[column] == STILL]
        if self.others == "still" or not rest:
            return FactorMoves(values, sources, self._remarks_if_still())
        followers = [past.follower(column) for column in rest]
        betas = slopes(self._drivers, followers, self._agreement_to_follow().mixes)
        steps = np.einsum("nd,d->n", betas, self._steps)
        values[rest] = as_moves(np.nan_to_num(steps), history.is_relative[rest])
        sources[rest] = np.where(np.isnan(steps), UNMOVED, ESTIMATED)
        return FactorMoves(values, sources, estimate_remarks(past, sources))

    def _check_subjects(self) -> None:
        seen = set()
        for shock in self.shocks:
            kind, name = shock.subject.kind, shock.subject.name
            if (kind, name) in seen:
                raise StudyError(f"{name} is shocked twice. Keep one of its shocks.")
            seen.add((kind, name))
            if kind == "market" and not self.past.equities:
                raise StudyError(
                    "the study has no equities, so `market` cannot be shocked. Shock an asset."
                )
        pairs.independent(self._moves_of("pair", as_steps=True))

    def _direct_move(self, factor: RiskFactor) -> float | None:
        """The move that the shocks give a factor without any regression; None if they give none."""
        if factor.kind == "currency":
            step = pairs.implied_step(factor.name, self._pair_steps)
            if step is None or (step == 0 and self.others == "still"):
                return None
            return float(np.expm1(step / 100))
        if factor.kind == "tenor":
            return self._tenor_move(factor)
        kind = "asset" if factor.kind == "price" else "factor"
        if shock := self._by_subject.get((kind, factor.name)):
            if shock.subject.factor.is_relative == factor.is_relative:
                return shock.move
            # One position takes this factor for a spread, and another for a volatility.
            level = self.past.level(factor)
            return shock.move / level if factor.is_relative else shock.move * level
        if self.others == "still" and kind == "asset" and factor.name in self.past.equities:
            return next(iter(self._moves_of("market").values()), None)
        return None

    def _tenor_move(self, tenor: RiskFactor) -> float | None:
        """A tenor's own shock, else its curve's. One that is not quoted lies between the others."""
        shocked = {
            shock.subject.factor.years: shock.move
            for shock in self.shocks
            if shock.subject.kind == "tenor" and shock.subject.factor.curve == tenor.curve
        }
        parallel = self._moves_of("curve").get(tenor.curve)
        if tenor.years in shocked:
            return shocked[tenor.years]
        if parallel is None and (self.others == "follow" or not shocked):
            return None
        quoted = [each.years for each in self.past.quoted_tenors(tenor.curve)]
        known = dict(sorted((dict.fromkeys(quoted, parallel or 0.0) | shocked).items()))
        if not known:
            return parallel
        move = float(np.interp(tenor.years, list(known), list(known.values())))
        return None if parallel is None and move == 0 else move

    def _agreement_to_follow(self) -> Agreement:
        """Refuses shocks from which the other factors cannot be estimated."""
        for shock in self.shocks:
            if shock.move == -1 and shock.subject.factor.is_relative:
                raise StudyError(
                    "the other factors' moves cannot be estimated for a fall of 100% in "
                    f"{shock.subject.name}. Set `others` to still, or give a smaller fall."
                )
        found = self._agreement()
        if found is None:
            raise StudyError(
                f"there are fewer than {LEAST_DAYS} days of moves of "
                f"{listing(each.name for each in self._drivers)}, too few to say how other factors "
                "follow. Set `others` to still, or shock a series with a longer history."
            )
        if found.conflicting:
            raise StudyError(
                f"{_contradiction(found)}, so the other factors cannot follow them. Shock only one "
                "of them, or set `others` to still."
            )
        return found

    def _agreement(self) -> Agreement | None:
        curves = [shock.subject.factor.curve for shock in self.shocks]
        return agreement(self._drivers, self._steps, curves)

    def _remarks_if_still(self) -> list[Remark]:
        remarks = []
        idle = [shock.subject.name for shock in self.shocks if not self._reaches_book(shock)]
        if idle and self.others == "still":
            text = (
                f"No position depends on {listing(idle)} directly, and the other factors stay "
                "still, so that shock changes nothing. Set `others` to follow."
            )
            remarks.append(Remark("warning", "scenario-idle-shock", text))
        is_ruin = any(each.move == -1 and each.subject.factor.is_relative for each in self.shocks)
        found = None if is_ruin or len(self.shocks) == 1 else self._agreement()
        if found and found.conflicting:
            text = f"Note that {_contradiction(found)}. Check their signs and sizes."
            remarks.append(Remark("warning", "scenario-contradiction", text))
        return remarks

    def _reaches_book(self, shock: Shock) -> bool:
        """True if this shock alone, at any size, would move a position."""
        alone = Shocks(self.past, [Shock(shock.subject, 0.01)], "still")
        return any(alone._direct_move(factor) for factor in self.past.used.values())

    def _moves_of(self, kind: str, as_steps: bool = False) -> dict[str, float]:
        own = [shock for shock in self.shocks if shock.subject.kind == kind]
        return {shock.subject.name: shock.step if as_steps else shock.move for shock in own}

    @cached_property
    def _by_subject(self) -> dict[tuple[str, str], Shock]:
        return {(shock.subject.kind, shock.subject.name): shock for shock in self.shocks}

    @cached_property
    def _pair_steps(self) -> dict[str, float]:
        shocked = pairs.independent(self._moves_of("pair", as_steps=True))
        if self.others == "follow":
            return shocked
        return pairs.with_still_quotes(shocked, self.past.books.data, self.past.book.currency)

    @cached_property
    def _drivers(self) -> list[Series]:
        return [series_of(self.past, shock.subject) for shock in self.shocks]

    @cached_property
    def _steps(self) -> np.ndarray:
        """Each driver's step. A curve's is the mean of its tenors', once some are overridden."""
        steps = []
        for shock in self.shocks:
            is_curve = shock.subject.kind == "curve"
            tenors = self.past.quoted_tenors(shock.subject.name) if is_curve else []
            moves = [self._tenor_move(tenor) or 0.0 for tenor in tenors]
            steps.append(np.mean(moves) if moves else shock.step)
        return np.array(steps)


def _contradiction(found: Agreement) -> str:
    return (
        f"{listing(found.conflicting)} have moved almost as one, and their shocks contradict "
        "each other"
    )
