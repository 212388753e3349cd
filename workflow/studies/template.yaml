# A study holds all the settings of a run. Run it with `tailset run study.yaml`.
# Paths are relative to this file. A key that you leave out takes its default.
title: My stress test

# ---- Prices: daily closes, adjusted for splits and dividends.
# `tailset inspect prices.csv` shows how your file is read.
prices: {source: sample}
# prices: {source: file, path: prices.csv}   # CSV, TSV, xlsx, Parquet, or a folder of them
# prices: {source: yahoo}
# List every share that you hold, the underlying of every future and option, and any benchmark.
assets: [BAC, JNJ, KO, XOM]                   # leave this out to use every series in the file

# ---- Dates. Models are compared from testing_start, and figures are reported from evaluation.start.
# With your own prices, set testing_start at least a year after the first price.
testing_start: 2000-01-01
evaluation: {start: 2018-01-01}               # without `end`, it runs to the last day of data
# as_of: latest                               # for nightly runs: fail if the data is out of date
on_stale: warn                                # if only some assets are out of date, mark them and go on

# ---- Risk factors. Models are also compared in a stress period for each liquidity horizon. That is
# the year in which the horizon's factors were highest. Without factors, it is the year in which the
# assets moved most. The five below come from the sample. Your own would look like this:
#   - {name: spread, liquidity_horizon: 40, source: file, path: spread.csv}
#   - {name: vix, liquidity_horizon: 20, source: fred, series: VIXCLS, lag_days: 1}
factors:
  - {name: equity-drawdown, liquidity_horizon: 10, source: sample, series: SP500, measure: drawdown}
  - {name: equity-volatility, liquidity_horizon: 20, source: sample, series: SP500, measure: volatility}
  - {name: euro-volatility, liquidity_horizon: 40, source: sample, series: EUR_PER_USD, measure: volatility}
  - {name: energy-volatility-proxy, liquidity_horizon: 60, source: sample, series: NOK_PER_USD, measure: volatility}
  - {name: credit-volatility-proxy, liquidity_horizon: 120, source: sample, series: JPM, measure: volatility}

# ---- What is forecast, and how the models are chosen.
targets: [day1, day10]                        # the next day, and the tenth day alone. For ten days together, add sum10
recipe: market                                # our best forecast; it adds the selector `market`
selectors: [market, cmcs]                     # the first gives the headline figures; `equal` is always added
cmcs: {small_sample: true}
forecasting: {min_window: 250, quantile: unbiased}   # add `mean: ar1` for smoothed or drifting prices
# panel: {implied_volatility: vix}            # one of your factors, as an input to the panel models
# models: [garch-t-500, fhs-gjr-t-1000]       # in place of the paper's 20 models
# own_forecasts: [ours.csv]                   # columns: origin, asset, target, model, var, es
# events: {path: earnings.csv}                # columns: asset, date. Earnings days get a larger VaR and ES

# ---- Your book. It gets its ES in money, its losses in past crises, and Basel's stressed ES.
# portfolios:
#   - name: book
#     positions: holdings.csv                 # columns: asset, value, and more; see docs/holdings.md
#     groups: [Desk]                          # columns of the holdings by which risk is added up
#     benchmark: XOM                          # one of the assets, or a file of weights
#     limits:                                 # after a breach, the run completes and exits with code 9
#       - {figure: es, max: 3%}               # percent of net value, or an amount of money
#       - {figure: covid-2020, max: 500000, group: {Desk: Macro}}
# scenarios:                                  # in addition to the built-in crises
#   - {name: gilts, start: 2022-09-22, end: 2022-09-27}
#   - {name: stagflation, shocks: {market: -20%, USD: +100bp}}   # USD is the curve below
# curves:                                     # interest rates, for bonds, forwards and options
#   - {name: USD, currency: USD, path: treasury_curve.csv}       # or `source: sample` in place of `path`, for invented rates
basel: {stress_maximises: imcc, headline: false}   # `headline: true` shows Basel's charge at the top of the report
