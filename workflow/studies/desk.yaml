# A small trading desk on the bundled sample: `tailset run desk`. It needs no network.
# Beside the paper's tables it writes tables/basel.csv; docs/books.md explains its columns.
extends: sample            # the sample's prices and risk factors
title: A long/short desk through 2022 (bundled sample)

assets: [BAC, JNJ, JPM, XOM]

portfolios:
  - name: book
    # Or `positions: holdings.csv`, as docs/books.md describes.
    # All four are large-cap shares, to which Basel gives 10 days and the class equity. The longer
    # horizons and the second class are here to show the liquidity cascade and IMCC at work.
    positions:
      - {asset: JPM, value: 4000000, liquidity_horizon: 10, risk_class: equity}
      - {asset: BAC, value: -2000000, liquidity_horizon: 10, risk_class: equity}  # short
      - {asset: JNJ, value: 2500000, liquidity_horizon: 20, risk_class: equity}
      - {asset: XOM, value: 1500000, liquidity_horizon: 60, risk_class: commodity}

# sum10 is the ten-day return that Basel means; day1 feeds the backtest behind the multiplier.
targets: [day1, day10, sum10]

# The first year fills the 250-day backtest, and the rest takes in the crash of March 2020.
evaluation: {start: 2018-01-01, end: 2022-12-28}

basel: {selector: cmcs}    # whose VaR is backtested, in place of the 12-month historical VaR
