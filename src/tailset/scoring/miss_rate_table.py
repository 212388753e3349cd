"""The percent of 1,000 simulated samples in which the verdict missed a fault.

Written by `python -m scripts.measure_miss_rates`. Do not edit it.
"""

LEVELS = (0.005, 0.01, 0.025, 0.05)
DAYS = (3, 8, 20, 40, 80, 125, 180, 250, 375, 500, 750, 1250, 2500, 5000)

#: By fault, whether the 99% VaR is tested too, and level: a percent for each of DAYS.
PERCENT_MISSED = {
    ("es_too_low", True, 0.005): (99, 97, 95, 94, 96, 95, 96, 96, 96, 95, 95, 91, 42, 5),
    ("es_too_low", True, 0.01): (97, 94, 94, 96, 96, 95, 96, 94, 92, 92, 84, 37, 3, 1),
    ("es_too_low", True, 0.025): (94, 94, 97, 97, 96, 96, 93, 93, 74, 49, 13, 2, 0, 0),
    ("es_too_low", True, 0.05): (93, 96, 96, 95, 93, 94, 81, 58, 20, 4, 1, 0, 0, 0),
    ("es_too_low", False, 0.005): (99, 96, 94, 92, 95, 95, 94, 94, 94, 95, 92, 89, 35, 4),
    ("es_too_low", False, 0.01): (97, 94, 93, 95, 94, 92, 94, 94, 92, 92, 83, 35, 3, 1),
    ("es_too_low", False, 0.025): (94, 93, 97, 96, 94, 94, 90, 90, 67, 40, 9, 2, 0, 0),
    ("es_too_low", False, 0.05): (93, 94, 95, 94, 91, 91, 75, 50, 16, 3, 1, 0, 0, 0),
    ("twice_the_breaches", True, 0.005): (98, 95, 90, 85, 87, 82, 78, 80, 70, 67, 51, 36, 10, 0),
    ("twice_the_breaches", True, 0.01): (94, 89, 87, 88, 85, 77, 76, 67, 61, 54, 42, 22, 2, 0),
    ("twice_the_breaches", True, 0.025): (89, 88, 89, 84, 75, 68, 57, 49, 33, 23, 6, 0, 0, 0),
    ("twice_the_breaches", True, 0.05): (85, 86, 83, 70, 56, 42, 27, 17, 5, 2, 0, 0, 0, 0),
    ("twice_the_breaches", False, 0.005): (98, 95, 90, 85, 89, 82, 80, 81, 74, 72, 61, 50, 24, 4),
    ("twice_the_breaches", False, 0.01): (94, 89, 87, 88, 84, 76, 75, 67, 62, 54, 44, 22, 2, 0),
    ("twice_the_breaches", False, 0.025): (88, 85, 87, 79, 72, 62, 52, 47, 30, 20, 5, 0, 0, 0),
    ("twice_the_breaches", False, 0.05): (84, 84, 80, 67, 51, 39, 25, 16, 5, 1, 0, 0, 0, 0),
}
