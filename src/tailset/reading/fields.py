"""Which field of which security each column's headings speak of."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from tailset.reading.headings import FIELDS, PRICE_FIELDS, FieldAndName, field_and_name


class Meaning(NamedTuple):
    """`field` is empty for a plain name, and `names` for a bare field such as `Close`."""

    field: str
    names: tuple[str, ...]
    #: The heading that gives the field.
    heading: str = ""


def meanings(columns: Sequence[tuple[str, ...]]) -> list[Meaning]:
    """From each column's cell in each row of headings. A merged cell covers the next columns."""
    rows = [_row_fields(row) for row in zip(*columns, strict=True)]
    best = [min((_rank(field) for field, _ in row), default=len(FIELDS)) for row in rows]
    if min(best, default=len(FIELDS)) == len(FIELDS):
        return [Meaning("", tuple(filter(None, headings))) for headings in columns]
    counts = [sum(bool(field) for field, _ in row) for row in rows]
    main = min(range(len(rows)), key=lambda n: (best[n], -counts[n]))
    # `Last Price` over `PX_LAST` says the same again; `LOW` under `Close` is a ticker.
    cells = list(zip(*columns, strict=True))
    naming = [
        n
        for n in range(len(rows))
        if n != main and not (best[n] < len(PRICE_FIELDS) and _one_to_one(cells[n], cells[main]))
    ]
    repeated = Counter(tuple(headings[n] for n in naming) for headings in columns)
    bare = {field for field, rest in rows[main] if not rest} - {""}
    found = [Meaning("", ())]
    for headings, (field, rest) in zip(columns, rows[main], strict=True):
        heading, own = headings[main], tuple(headings[n] for n in naming)
        parts = (rest if n == main else headings[n] for n in sorted([main, *naming]))
        names = tuple(filter(None, parts))
        if naming and rest and field in bare:  # Under one ticker, `Prev Close` beside `Close`.
            field, rest = "other", ""
        if not heading and any(own) and repeated[own] > 1:
            field, heading = found[-1].field, found[-1].heading
        elif heading and naming and not (field and rest):
            # In a row of fields, an unknown heading is a field too.
            names = tuple(filter(None, own)) or found[-1].names
            if not field and (any(own) or (names and found[-1].field)):
                field = "other"
            names = names if field else (heading,)
        found.append(Meaning(field, names, heading))
    return found[1:]


def _one_to_one(row: Sequence[str], other: Sequence[str]) -> bool:
    """True if each cell of one row always stands over the same cell of the other."""
    return len(set(zip(row, other, strict=True))) == len(set(row)) == len(set(other))


def _rank(field: str) -> int:
    return FIELDS.index(field) if field else len(FIELDS)


def _row_fields(row: Sequence[str]) -> list[FieldAndName]:
    """Each heading's field and name. `Close Brothers` is split only if its neighbours are alike."""
    cuts = [field_and_name(heading) for heading in row]
    fields_of = defaultdict(set)
    for field, name in cuts:
        fields_of[name].add(field)
    shared = Counter(field for field, name in cuts if name)
    bare = fields_of[""] - {""}

    def is_borne_out(heading: str, field: str, name: str) -> bool:
        if not name or heading.startswith(name) or len(fields_of[name] - {""}) > 1:
            return True
        spaced = heading[-len(name) - 1] == " "
        everywhere = shared[field] == sum(map(bool, row))
        several = shared[field] > 1
        usual = (everywhere and several) if spaced else (everywhere or several)
        return field in PRICE_FIELDS and (usual or "other" in bare)

    return [
        cut if is_borne_out(heading, *cut) else FieldAndName("", heading)
        for heading, cut in zip(row, cuts, strict=True)
    ]
