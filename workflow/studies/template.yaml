# A study: `tailset run study.yaml`. Paths are relative to this file. Keys left out take defaults.
title: My stress test

# ---- Prices. `tailset inspect prices.csv` shows how a file is read.
prices: {source: sample}
# prices: {source: file, path: prices.csv}   # CSV, TSV, xlsx, Parquet, or a folder of them
# prices: {source: yahoo}
assets: [BAC, JNJ, KO, XOM]                   # leave out for every series in the file

# ---- Dates. Models are compared from testing_start on, and reported over the evaluation.
# With your own prices, let testing start at least a year after the first, and evaluation later.
testing_start: 2000-01-01
evaluation: {start: 2018-01-01}               # without `end`, up to the last day of data
# as_of: latest                               # for scheduled runs: fail if the data is older
on_stale: warn                                # mark an asset that lags, and go on with the others

# ---- Risk factors. A liquidity horizon's stress period is the year in which its factors were
# highest; without any, the year in which the assets moved most. These come from the sample.
# Your own look like this:
#   - {name: spread, liquidity_horizon: 40, source: file, path: spread.csv}
#   - {name: vix, liquidity_horizon: 20, source: fred, series: VIXCLS, lag_days: 1}
factors:
  - {name: equity-drawdown, liquidity_horizon: 10, source: sample, series: SP500, measure: drawdown}
  - {name: equity-volatility, liquidity_horizon: 20, source: sample, series: SP500, measure: volatility}
  - {name: euro-volatility, liquidity_horizon: 40, source: sample, series: EUR_PER_USD, measure: volatility}
  - {name: energy-volatility-proxy, liquidity_horizon: 60, source: sample, series: NOK_PER_USD, measure: volatility}
  - {name: credit-volatility-proxy, liquidity_horizon: 120, source: sample, series: JPM, measure: volatility}

# ---- What is forecast, and how models are chosen.
targets: [day1, day10]                        # sum10 is the ten-day return that Basel means
recipe: market                                # our best forecast, under the selector `market`
selectors: [market, cmcs]                     # the first leads; `equal` is always added
cmcs: {small_sample: true}
forecasting: {min_window: 250, quantile: unbiased}   # add `mean: ar1` for smoothed or drifting prices
# panel: {implied_volatility: vix}            # one of your factors, for the panel models to see
# models: [garch-t-500, fhs-gjr-t-1000]       # instead of the paper's 20
# own_forecasts: [ours.csv]                   # origin, asset, target, model, var, es
# events: {path: earnings.csv}                # asset, date: earnings days get a larger VaR and ES

# ---- Your book. It is replayed through past crises, and gets Basel's stressed ES.
# portfolios:
#   - name: book
#     positions: holdings.csv                 # asset, value, and more: see docs/holdings.md
#     groups: [Desk]                          # columns of the holdings by which risk is added up
#     benchmark: XOM                          # an asset, or a file of weights
#     limits:                                 # a breach ends the run with exit code 9
#       - {figure: es, max: 3%}               # of net value, or in money
#       - {figure: covid-2020, max: 500000, group: {Desk: Macro}}
# scenarios:                                  # besides the built-in crises
#   - {name: gilts, start: 2022-09-22, end: 2022-09-27}
#   - {name: stagflation, shocks: {market: -20%, USD: +100bp}}   # the other factors follow
# curves:                                     # for bonds, forwards and options
#   - {name: USD, currency: USD, path: treasury_curve.csv}
basel: {stress_maximises: imcc, headline: false}   # `headline: true` puts the charge at the top
