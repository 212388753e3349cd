# A euro fund with shares, bonds and derivatives: `tailset run multi-asset`. It needs no network.
# docs/books.md explains it. Shares, the index, the euro and the earnings dates are real.
# The holdings, the curve, the credit spread and the implied volatility are INVENTED.
title: A multi-asset fund through 2022 (bundled, partly invented data)

prices: {source: sample}
assets:                                          # from where the invented series begin
  - {name: BAC, start: 2003-01-02}
  - {name: JNJ, start: 2003-01-02}
  - {name: JPM, start: 2003-01-02}
  - {name: KO, start: 2003-01-02}
  - {name: MRK, start: 2003-01-02}
  - {name: WMT, start: 2003-01-02}
  - {name: XOM, start: 2003-01-02}
  - {name: SP500, start: 2003-01-02}
exchange_rates:
  - {pair: USDEUR, source: sample, series: EUR_PER_USD}
events: {source: sample}
curves:
  - {name: USD, currency: USD, source: sample}   # invented

# Bonds and options name these in their columns `spread` and `volatility`.
factors:
  - {name: drawdown, liquidity_horizon: 10, source: sample, series: SP500, measure: drawdown}
  - {name: volatility, liquidity_horizon: 20, source: sample, series: INVENTED_VIX}
  - {name: credit-spread, liquidity_horizon: 40, source: sample, series: INVENTED_CREDIT_SPREAD, changes: difference}
  - {name: energy-volatility-proxy, liquidity_horizon: 60, source: sample, series: NOK_PER_USD, measure: volatility}
  - {name: credit-volatility-proxy, liquidity_horizon: 120, source: sample, series: JPM, measure: volatility}

portfolios:
  - name: fund
    positions: multi-asset/holdings.csv          # month ends
    currency: EUR
    groups: [Desk]                               # a column of the holdings
    benchmark: SP500
    limits:                                      # in percent of net value, or in money
      - {figure: es, max: 1.5%}
      - {figure: relative_es, max: 5%}
      - {figure: covid-2020, max: 7%}
      - {figure: standalone_es, max: 400000, group: {Desk: Equities}}

scenarios:                                       # besides the built-in episodes
  - {name: gilts, start: 2022-09-22, end: 2022-09-27}
  - {name: stagflation, shocks: {SP500: -20%, USD: +100bp, USD 2Y: +150bp, volatility: +80%, EURUSD: -5%}}
  - {name: rates-alone, shocks: {USD: +200bp}, others: still}

basel: {stress_maximises: imcc}

testing_start: 2008-01-01
evaluation: {start: 2021-07-01, end: 2022-12-28}
targets: [day1, sum10]
forecasting: {quantile: unbiased, paths: 1024}   # few paths for sum10, to be quick
recipe: market
selectors: []                                    # only the recipe's, beside the baseline `equal`
models: [gjr-t-1000, fhs-riskmetrics-500, hs-500]
