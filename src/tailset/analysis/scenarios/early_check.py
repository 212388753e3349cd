"""The mistakes in scenarios and limits that show without any forecast."""

from tailset.analysis.books.inputs import Books
from tailset.analysis.scenarios.limits import members_of, naming_the_limit
from tailset.analysis.scenarios.outcomes import StressedBook, scenario_named
from tailset.analysis.scenarios.past import Past
from tailset.study.limits import FIGURES


def check_scenarios_and_limits(books: Books) -> None:
    """Raise the StudyError that an unknown name, a wrong unit or a period outside the data would
    raise at the end of the run. Nothing is revalued."""
    study = books.study
    for portfolio in study.portfolios:
        past = Past.at(books, portfolio, books.data.calendar[books.last])
        stressed = StressedBook(past)
        for scenario in study.scenarios:
            if scenario not in stressed.waiting():
                stressed.check(scenario)
        for number, limit in enumerate(portfolio.limits, 1):
            with naming_the_limit(portfolio, number):
                members_of(past, portfolio, limit)
                if limit.figure in FIGURES:
                    continue
                scenario = scenario_named(study, limit.figure)
                if stressed.has_ended(scenario):
                    stressed.check(scenario)
