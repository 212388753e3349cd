# Stress scenarios, risk by group, the ES relative to a benchmark, and limits.

from tailset.study.paths import paths_in

BENCHMARK_FILES = list(paths_in([portfolio.benchmark for portfolio in study.portfolios]))
BENCHMARKS = {"benchmarks": at.root / "inputs" / "benchmarks.parquet"} if BENCHMARK_FILES else {}
CAN_BE_MISTAKEN = study.scenarios or any(portfolio.limits for portfolio in study.portfolios)
SCENARIOS_CHECKED = [at.work("check_scenarios.done")] if CAN_BE_MISTAKEN else []


if BENCHMARKS and not plan.replay:

    rule benchmarks:
        """The benchmarks' files of weights, read and checked."""
        input:
            spec=flow.spec("benchmarks", *BOOK, files=BENCHMARK_FILES),
            calendar=at.calendar,
        output:
            benchmarks=flow.result(BENCHMARKS["benchmarks"]),
            sources=flow.result(at.sources("benchmarks")),
            findings=flow.rows("findings", "benchmarks"),
        log:
            at.log("benchmarks"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=1000,
            runtime=10,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE


if SCENARIOS_CHECKED:

    rule check_scenarios:
        """A mistake in a scenario or a limit ends the run early.

        Its priority puts it before the forecasts. If they had it as an input, each edit of a
        scenario would run them again.
        """
        input:
            **BOOK_INPUTS,
            spec=flow.spec("check_scenarios", *BOOK_SETTINGS, "scenarios"),
        output:
            done=SCENARIOS_CHECKED[0],
        log:
            at.log("check_scenarios"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=2000,
            runtime=10,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE


rule scenarios:
    """The latest book under each scenario, by group, against its benchmark and its limits."""
    input:
        **BOOK_INPUTS,
        **BENCHMARKS,
        spec=flow.spec("scenarios", *BOOK_SETTINGS, "scenarios", "level", "basel", *SELECTORS),
        closing_times=CLOSING_TIMES,
        checked=SCENARIOS_CHECKED,
        risk=at.table("risk"),
        basel=at.table("basel"),
    output:
        scenarios=flow.table("scenarios"),
        scenario_positions=flow.table("scenario_positions"),
        scenario_groups=flow.table("scenario_groups"),
        scenario_moves=flow.table("scenario_moves"),
        risk_groups=flow.table("risk_groups"),
        risk_relative=flow.table("risk_relative"),
        limits=flow.table("limits"),
        findings=flow.rows("findings", "scenarios"),
    log:
        at.log("scenarios"),
    threads: flow.threads()
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        paths=named_paths,
    shell:
        RUN_STAGE
