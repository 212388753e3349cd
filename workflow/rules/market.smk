# Prices, risk factors, portfolios and users' own forecasts, read and checked.
# The priority makes a mistake in them show before the long work starts.

for what, prepared in {"prices": [HERE.returns, HERE.calendar], "factors": [HERE.factors]}.items():
    if plan.needs_download(what):
        job = plan.order(f"download_{what}")

        rule:
            name:
                job.name
            input:
                job.path,
            output:
                HERE.downloads(what),
            log:
                job.log,
            priority: 1
            localrule: True
            threads: threads_for(workflow)
            resources:
                mem_mb=1000,
                runtime=120,
            shell:
                RUN_STAGE

    if not plan.replay:
        job = plan.order(what)

        rule:
            name:
                job.name
            input:
                job.path,
                [HERE.downloads(what)] if plan.needs_download(what) else [],
            output:
                prepared,
                HERE.sources(what),
                job.findings,
            log:
                job.log,
            priority: 1
            localrule: True
            threads: threads_for(workflow)
            resources:
                mem_mb=2000,
                runtime=20,
            shell:
                RUN_STAGE


if study.portfolios:
    job = plan.order("portfolios")

    rule:
        name:
            job.name
        input:
            job.path,
            HERE.returns,
            HERE.calendar,
        output:
            HERE.portfolio_returns,
            job.findings,
        log:
            job.log,
        priority: 1
        localrule: True
        threads: threads_for(workflow)
        resources:
            mem_mb=1000,
            runtime=10,
        shell:
            RUN_STAGE


if study.own_forecasts and not plan.replay:
    job = plan.order("own_forecasts")

    rule:
        name:
            job.name
        input:
            job.path,
            HERE.returns,
            [HERE.portfolio_returns] if study.portfolios else [],
        output:
            HERE.own_forecasts,
            job.findings,
        log:
            job.log,
        priority: 1
        localrule: True
        threads: threads_for(workflow)
        resources:
            mem_mb=4000,
            runtime=20,
        shell:
            RUN_STAGE
