"""A stress question to an archived run, as `tailset stress` and `tailset.stress_test` ask it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from pydantic import ValidationError

from tailset.analysis.scenarios.outcomes import built_in_episodes
from tailset.analysis.scenarios.questions import Answer, answer_loss, answer_scenarios
from tailset.archive.manifest import locate
from tailset.core.errors import StudyError
from tailset.core.hints import nearest, nearest_or_all
from tailset.runner.book_runs import load_book_run
from tailset.study.limits import parse_loss
from tailset.study.portfolios import Portfolio
from tailset.study.scenarios import Others, Scenario
from tailset.study.schema import Study


@dataclass(frozen=True)
class Question:
    """As the user wrote it. A period is START:END or a scenario's name."""

    shocks: Mapping[str, object]
    periods: Sequence[str]
    loss: object | None
    others: str
    portfolio: str | None


def ask(results: Path, question: Question) -> list[Answer]:
    """An answer for the question's portfolio, or else for each. Nothing is written."""
    others = _others(question)
    if question.loss is not None and (question.shocks or question.periods):
        raise StudyError("Ask for a loss, or for shocks and periods, but not for both at once.")
    run = load_book_run(locate(results))
    portfolios = portfolios_named(run.study, question.portfolio, results)
    if question.loss is not None:
        try:
            loss = parse_loss(question.loss)
        except ValueError as cause:
            raise StudyError(f"loss: {cause}.") from None
        return [answer_loss(run, each, loss, others) for each in portfolios]
    scenarios = [_period(text, run.study) for text in dict.fromkeys(question.periods)]
    if question.shocks:
        name = ", ".join(f"{factor} {move}" for factor, move in question.shocks.items())
        scenarios.append(_scenario("shock", name=name, shocks=question.shocks, others=others))
    return [answer_scenarios(run, each, scenarios) for each in portfolios]


def portfolios_named(study: Study, name: str | None, results: Path) -> list[Portfolio]:
    """The portfolio of this name, or all without one."""
    if not study.portfolios:
        raise StudyError(f"{results}: its study has no portfolio. Add one under `portfolios`.")
    chosen = [each for each in study.portfolios if name in (None, each.name)]
    if not chosen:
        names = study.portfolio_names
        hint = nearest(str(name), names)
        raise StudyError(f"--portfolio: name one of {', '.join(names)}. {hint}".rstrip())
    return chosen


def _others(question: Question) -> Others:
    if question.others == "follow":
        return "follow"
    if question.others != "still":
        raise StudyError(f"others is '{question.others}'. Use {' or '.join(get_args(Others))}.")
    if not question.shocks and question.loss is None:
        raise StudyError(
            "`others` applies only to shocks or to a loss. Add one of them, or remove `others`."
        )
    return "still"


def _period(text: str, study: Study) -> Scenario:
    known = {each.name: each for each in (*built_in_episodes(), *study.scenarios)}
    if text in known:
        return known[text]
    start, colon, end = text.partition(":")
    if not colon:
        raise StudyError(
            f"period: '{text}' is neither START:END, as in 2020-02-19:2020-03-23, nor a "
            f"scenario's name. {nearest_or_all(text, known)}"
        )
    return _scenario("period", name=text, start=start.strip(), end=end.strip())


def _scenario(option: str, **keys: object) -> Scenario:
    try:
        return Scenario.model_validate(keys)
    except ValidationError as error:
        problem = error.errors()[0]
        if problem["type"] == "value_error":
            cause = str(problem["ctx"]["error"])
        elif problem["type"].startswith("date"):
            cause = f"'{problem['input']}' is not a date. Write it as YYYY-MM-DD"
        else:
            cause = f"{problem['input']!r} is not a name. Give each name as text"
        raise StudyError(f"{option}: {cause}.") from None
