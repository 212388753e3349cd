# The price levels that the portfolios need beside returns.

if not plan.replay:

    rule closes:
        """The closes of underlyings, and of assets whose prices move by differences."""
        input:
            spec=flow.spec(
                "closes", "prices", "assets", "as_of", files=input_files(study, "prices")
            ),
            holdings=BOOK_FILES["holdings"],
            downloads=downloads("prices"),
        output:
            closes=flow.result(MARKET_FILES["closes"]),
            findings=flow.rows("findings", "closes"),
        log:
            at.log("closes"),
        priority: 1
        localrule: True
        threads: flow.threads()
        resources:
            mem_mb=1000,
            runtime=20,
        params:
            paths=named_paths,
        shell:
            RUN_STAGE
