"""Pair TCGA barcodes of different lengths: a patient, a sample, a vial, an aliquot."""

import re
from collections import defaultdict
from typing import NamedTuple

_BARCODE = re.compile(r"(?:TCGA|TARGET)[-._]\w{2}[-._][A-Z\d]{4,6}([-._]\d\d[-.\w]*)?", re.I)
# In order of preference. Primary tumours are solid (01), in blood (03) or in marrow (09). Then
# come relapses and metastases, and TARGET's relapses in blood (40) and samples after treatment.
_TUMOURS = [1, 3, 9, 2, 4, 5, 6, 7, 8, 40, 41, 42]
_CODES = {"tumour": _TUMOURS, "tumor": _TUMOURS, "normal": list(range(10, 20))}
_PATIENT_PARTS = 3


class BarcodeMatch(NamedTuple):
    pairs: dict[int, int]
    ignoring: str
    remark: str


def match_barcodes(matrix: list[str], sheet: list[str], wanted: str) -> BarcodeMatch | None:
    """Give each of the shorter barcodes one of the longer. None if they are not of that kind."""
    in_matrix, in_sheet = _parsed(matrix), _parsed(sheet)
    if 2 * len(in_matrix) <= len(matrix) or not in_sheet:
        return None
    depths = [max(map(len, side.values())) for side in (in_matrix, in_sheet)]
    if depths[0] == depths[1]:
        return None
    is_matrix_longer = depths[0] > depths[1]
    longer, shorter = (in_matrix, in_sheet) if is_matrix_longer else (in_sheet, in_matrix)
    of_patients = min(depths) == _PATIENT_PARTS
    remark, n_all, preference = "", len(longer), dict.fromkeys(longer, 0)
    if of_patients:
        codes = _CODES.get(wanted) or [int(wanted)]
        types = {at: int(parts[3]) for at, parts in longer.items() if len(parts) > _PATIENT_PARTS}
        # A matrix of normal tissue alone leaves nothing to choose.
        if wanted == "tumour" and len(set(types.values())) == 1:
            codes = [next(iter(types.values()))]
            wanted = wanted if codes[0] in _CODES[wanted] else f"type {codes[0]:02}"
        longer = {at: longer[at] for at, code in types.items() if code in codes}
        preference = {at: codes.index(types[at]) for at in longer}
        remark = (
            f"Each patient's {wanted} sample was taken, and {n_all - len(longer):,} of other types "
            "left out."
        )

    extending, lengths = defaultdict(list), set(map(len, shorter.values()))
    for at in sorted(longer, key=lambda at: (preference[at], longer[at])):
        for length in lengths:
            extending[longer[at][:length]].append(at)
    chosen = {extending[parts][0]: at for at, parts in shorter.items() if extending[parts]}
    if n_several := sum(len(set(extending[parts])) > 1 for parts in shorter.values()):
        remark += (
            f" For {n_several:,} with several barcodes, a primary tumour was taken before a later "
            "one, and else the first in sorted order."
        )
    pairs = chosen if is_matrix_longer else {short: long for long, short in chosen.items()}
    ignoring = f"what follows the {'patient' if of_patients else 'sample'} in a TCGA barcode"
    return BarcodeMatch(dict(sorted(pairs.items())), ignoring, remark.strip())


def _parsed(ids: list[str]) -> dict[int, tuple[str, ...]]:
    """By position, the parts of each barcode, with the vial apart from the type: 01, A."""
    parsed = {}
    for at, name in enumerate(ids):
        if _BARCODE.fullmatch(name):
            parts = re.split(r"[-._]", name.upper())
            if len(parts) > _PATIENT_PARTS:
                parts[3:4] = filter(None, (parts[3][:2], parts[3][2:]))
            parsed[at] = tuple(parts)
    return parsed
