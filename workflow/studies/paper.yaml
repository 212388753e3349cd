# The study of Bauer and Kazak, downloaded from Yahoo Finance, FRED and the World Bank.
# Left out: rare earths (no public series) and the bolivar (its series spans redenominations).
# docs/data.md lists the proxies and explains the lags.
title: The paper's study (31 US stocks)

prices: {source: yahoo}
# NEE is the paper's FPL. Yahoo has moved BK's history to BNY.
assets: [ABT, ADBE, AMAT, APD, BAC, BEN, {name: BK, symbol: BNY}, CL, CVX, D, EMR, NEE, GE, ITW,
         JNJ, JPM, KO, LOW, MMM, MRK, OXY, PCAR, PEP, PFE, PG, SO, SYY, TGT, TMO, WMT, XOM]

testing_start: 2000-01-01
evaluation: {start: 2015-01-01, end: 2019-12-31}
targets: [day1, day10]
selectors: [cmcs, dfc-sample, dfc-quarter, dfc-half]
cmcs: {replications: 100}

# Exchange rates are units per dollar, so those that FRED quotes in dollars are inverted.
factors:
  # 10 days: major ten-year government yields and exchange rates
  - {name: us-yield, liquidity_horizon: 10, source: fred, series: GS10, lag_days: 15}
  - {name: uk-yield, liquidity_horizon: 10, source: fred, series: IRLTLT01GBM156N, lag_days: 15}
  - {name: japan-yield, liquidity_horizon: 10, source: fred, series: IRLTLT01JPM156N, lag_days: 15}
  - {name: australia-yield, liquidity_horizon: 10, source: fred, series: IRLTLT01AUM156N, lag_days: 15}
  - {name: canada-yield, liquidity_horizon: 10, source: fred, series: IRLTLT01CAM156N, lag_days: 15}
  - {name: sweden-yield, liquidity_horizon: 10, source: fred, series: IRLTLT01SEM156N, lag_days: 15}
  - {name: aud, liquidity_horizon: 10, source: fred, series: DEXUSAL, invert: true, lag_days: 10}
  - {name: brl, liquidity_horizon: 10, source: fred, series: DEXBZUS, lag_days: 10}
  - {name: cad, liquidity_horizon: 10, source: fred, series: DEXCAUS, lag_days: 10}
  - {name: chf, liquidity_horizon: 10, source: fred, series: DEXSZUS, lag_days: 10}
  - {name: cny, liquidity_horizon: 10, source: fred, series: DEXCHUS, lag_days: 10}
  - {name: eur, liquidity_horizon: 10, source: fred, series: DEXUSEU, invert: true, lag_days: 10}
  - {name: gbp, liquidity_horizon: 10, source: fred, series: DEXUSUK, invert: true, lag_days: 10}
  - {name: hkd, liquidity_horizon: 10, source: fred, series: DEXHKUS, lag_days: 10}
  - {name: inr, liquidity_horizon: 10, source: fred, series: DEXINUS, lag_days: 10}
  - {name: jpy, liquidity_horizon: 10, source: fred, series: DEXJPUS, lag_days: 10}
  - {name: krw, liquidity_horizon: 10, source: fred, series: DEXKOUS, lag_days: 10}
  - {name: mxn, liquidity_horizon: 10, source: fred, series: DEXMXUS, lag_days: 10}
  - {name: nok, liquidity_horizon: 10, source: fred, series: DEXNOUS, lag_days: 10}
  - {name: nzd, liquidity_horizon: 10, source: fred, series: DEXUSNZ, invert: true, lag_days: 10}
  - {name: rub, liquidity_horizon: 10, source: fred, series: CCUSMA02RUM618N, optional: true, lag_days: 15}
  - {name: sek, liquidity_horizon: 10, source: fred, series: DEXSDUS, lag_days: 10}
  - {name: sgd, liquidity_horizon: 10, source: fred, series: DEXSIUS, lag_days: 10}
  - {name: try, liquidity_horizon: 10, source: fred, series: CCUSMA02TRM618N, optional: true, lag_days: 15}
  - {name: zar, liquidity_horizon: 10, source: fred, series: DEXSFUS, lag_days: 10}
  # 20 days: other yields and exchange rates, small caps, large-cap volatility, metals
  - {name: france-yield, liquidity_horizon: 20, source: fred, series: IRLTLT01FRM156N, lag_days: 15}
  - {name: germany-yield, liquidity_horizon: 20, source: fred, series: IRLTLT01DEM156N, lag_days: 15}
  - {name: greece-yield, liquidity_horizon: 20, source: fred, series: IRLTLT01GRM156N, lag_days: 15}
  - {name: italy-yield, liquidity_horizon: 20, source: fred, series: IRLTLT01ITM156N, lag_days: 15}
  - {name: mexico-yield, liquidity_horizon: 20, source: fred, series: IRLTLT01MXM156N, lag_days: 15}
  - {name: netherlands-yield, liquidity_horizon: 20, source: fred, series: IRLTLT01NLM156N, lag_days: 15}
  - {name: south-africa-yield, liquidity_horizon: 20, source: fred, series: IRLTLT01ZAM156N, lag_days: 15}
  - {name: spain-yield, liquidity_horizon: 20, source: fred, series: IRLTLT01ESM156N, lag_days: 15}
  - {name: switzerland-yield, liquidity_horizon: 20, source: fred, series: IRLTLT01CHM156N, lag_days: 15}
  - {name: russell-2000, liquidity_horizon: 20, source: yahoo, series: "^RUT"}
  - {name: vix, liquidity_horizon: 20, source: fred, series: VIXCLS, lag_days: 1}
  - {name: equity-volatility-tracker, liquidity_horizon: 20, source: fred, series: EMVOVERALLEMV, lag_days: 15}
  - {name: dkk, liquidity_horizon: 20, source: fred, series: DEXDNUS, lag_days: 10}
  - {name: lkr, liquidity_horizon: 20, source: fred, series: DEXSLUS, lag_days: 10}
  - {name: myr, liquidity_horizon: 20, source: fred, series: DEXMAUS, lag_days: 10}
  - {name: thb, liquidity_horizon: 20, source: fred, series: DEXTHUS, lag_days: 10}
  - {name: twd, liquidity_horizon: 20, source: fred, series: DEXTAUS, lag_days: 10}
  - {name: gold, liquidity_horizon: 20, source: pink-sheet, series: Gold, lag_days: 5}
  - {name: silver, liquidity_horizon: 20, source: pink-sheet, series: Silver, lag_days: 5}
  - {name: platinum, liquidity_horizon: 20, source: pink-sheet, series: Platinum, lag_days: 5}
  - {name: copper, liquidity_horizon: 20, source: pink-sheet, series: Copper, lag_days: 5}
  - {name: aluminum, liquidity_horizon: 20, source: pink-sheet, series: Aluminum, lag_days: 5}
  # 40 days: the corporate credit spread, exchange-rate volatility
  - {name: credit-spread, liquidity_horizon: 40, source: fred, series: BAA10Y, lag_days: 1}
  - {name: aud-volatility, liquidity_horizon: 40, source: fred, series: DEXUSAL, invert: true, measure: volatility, lag_days: 10}
  - {name: brl-volatility, liquidity_horizon: 40, source: fred, series: DEXBZUS, measure: volatility, lag_days: 10}
  - {name: cad-volatility, liquidity_horizon: 40, source: fred, series: DEXCAUS, measure: volatility, lag_days: 10}
  - {name: chf-volatility, liquidity_horizon: 40, source: fred, series: DEXSZUS, measure: volatility, lag_days: 10}
  - {name: cny-volatility, liquidity_horizon: 40, source: fred, series: DEXCHUS, measure: volatility, lag_days: 10}
  - {name: eur-volatility, liquidity_horizon: 40, source: fred, series: DEXUSEU, invert: true, measure: volatility, lag_days: 10}
  - {name: gbp-volatility, liquidity_horizon: 40, source: fred, series: DEXUSUK, invert: true, measure: volatility, lag_days: 10}
  - {name: hkd-volatility, liquidity_horizon: 40, source: fred, series: DEXHKUS, measure: volatility, lag_days: 10}
  - {name: inr-volatility, liquidity_horizon: 40, source: fred, series: DEXINUS, measure: volatility, lag_days: 10}
  - {name: jpy-volatility, liquidity_horizon: 40, source: fred, series: DEXJPUS, measure: volatility, lag_days: 10}
  - {name: krw-volatility, liquidity_horizon: 40, source: fred, series: DEXKOUS, measure: volatility, lag_days: 10}
  - {name: mxn-volatility, liquidity_horizon: 40, source: fred, series: DEXMXUS, measure: volatility, lag_days: 10}
  - {name: nok-volatility, liquidity_horizon: 40, source: fred, series: DEXNOUS, measure: volatility, lag_days: 10}
  - {name: nzd-volatility, liquidity_horizon: 40, source: fred, series: DEXUSNZ, invert: true, measure: volatility, lag_days: 10}
  - {name: rub-volatility, liquidity_horizon: 40, source: fred, series: CCUSMA02RUM618N, measure: volatility, optional: true, lag_days: 15}
  - {name: sek-volatility, liquidity_horizon: 40, source: fred, series: DEXSDUS, measure: volatility, lag_days: 10}
  - {name: sgd-volatility, liquidity_horizon: 40, source: fred, series: DEXSIUS, measure: volatility, lag_days: 10}
  - {name: try-volatility, liquidity_horizon: 40, source: fred, series: CCUSMA02TRM618N, measure: volatility, optional: true, lag_days: 15}
  - {name: zar-volatility, liquidity_horizon: 40, source: fred, series: DEXSFUS, measure: volatility, lag_days: 10}
  # 60 days: volatility of yields, small caps and metals; other commodities
  - {name: us-yield-volatility, liquidity_horizon: 60, source: fred, series: GS10, measure: volatility, changes: difference, lag_days: 15}
  - {name: uk-yield-volatility, liquidity_horizon: 60, source: fred, series: IRLTLT01GBM156N, measure: volatility, changes: difference, lag_days: 15}
  - {name: japan-yield-volatility, liquidity_horizon: 60, source: fred, series: IRLTLT01JPM156N, measure: volatility, changes: difference, lag_days: 15}
  - {name: australia-yield-volatility, liquidity_horizon: 60, source: fred, series: IRLTLT01AUM156N, measure: volatility, changes: difference, lag_days: 15}
  - {name: canada-yield-volatility, liquidity_horizon: 60, source: fred, series: IRLTLT01CAM156N, measure: volatility, changes: difference, lag_days: 15}
  - {name: sweden-yield-volatility, liquidity_horizon: 60, source: fred, series: IRLTLT01SEM156N, measure: volatility, changes: difference, lag_days: 15}
  - {name: russell-2000-volatility, liquidity_horizon: 60, source: yahoo, series: "^RUT", measure: volatility}
  - {name: gold-volatility, liquidity_horizon: 60, source: pink-sheet, series: Gold, measure: volatility, lag_days: 5}
  - {name: silver-volatility, liquidity_horizon: 60, source: pink-sheet, series: Silver, measure: volatility, lag_days: 5}
  - {name: platinum-volatility, liquidity_horizon: 60, source: pink-sheet, series: Platinum, measure: volatility, lag_days: 5}
  - {name: copper-volatility, liquidity_horizon: 60, source: pink-sheet, series: Copper, measure: volatility, lag_days: 5}
  - {name: aluminum-volatility, liquidity_horizon: 60, source: pink-sheet, series: Aluminum, measure: volatility, lag_days: 5}
  - {name: potash, liquidity_horizon: 60, source: pink-sheet, series: Potassium chloride, lag_days: 5}
  - {name: fertilizers, liquidity_horizon: 60, source: pink-sheet, series: Fertilizers, lag_days: 5}
  - {name: phosphate-rock, liquidity_horizon: 60, source: pink-sheet, series: Phosphate rock, lag_days: 5}
  - {name: flat-glass, liquidity_horizon: 60, source: fred, series: PCU327211327211, optional: true, lag_days: 15}
  - {name: terephthalic-acid-proxy, liquidity_horizon: 60, source: fred, series: PCU325110325110, optional: true, lag_days: 15}
  # 120 days: credit-spread volatility, food
  - {name: credit-spread-volatility, liquidity_horizon: 120, source: fred, series: BAA10Y, measure: volatility, changes: difference, lag_days: 1}
  - {name: barley, liquidity_horizon: 120, source: pink-sheet, series: Barley, lag_days: 5}
  - {name: maize, liquidity_horizon: 120, source: pink-sheet, series: Maize, lag_days: 5}
  - {name: sorghum, liquidity_horizon: 120, source: pink-sheet, series: Sorghum, lag_days: 5}
  - {name: rice, liquidity_horizon: 120, source: pink-sheet, series: "Rice, Thai 5%", lag_days: 5}
  - {name: wheat-soft, liquidity_horizon: 120, source: pink-sheet, series: "Wheat, US SRW", lag_days: 5}
  - {name: wheat-hard, liquidity_horizon: 120, source: pink-sheet, series: "Wheat, US HRW", lag_days: 5}
  - {name: banana-europe, liquidity_horizon: 120, source: pink-sheet, series: "Banana, Europe", lag_days: 5}
  - {name: banana-us, liquidity_horizon: 120, source: pink-sheet, series: "Banana, US", lag_days: 5}
  - {name: orange, liquidity_horizon: 120, source: pink-sheet, series: Orange, lag_days: 5}
  - {name: beef, liquidity_horizon: 120, source: pink-sheet, series: Beef, lag_days: 5}
  - {name: chicken, liquidity_horizon: 120, source: pink-sheet, series: Chicken, lag_days: 5}
  - {name: lamb, liquidity_horizon: 120, source: pink-sheet, series: Lamb, lag_days: 5}
  - {name: shrimps, liquidity_horizon: 120, source: pink-sheet, series: "Shrimps, Mexican", lag_days: 5}
  - {name: sugar, liquidity_horizon: 120, source: pink-sheet, series: "Sugar, world", lag_days: 5}
