"""What a column's name says that it holds."""

import re


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ONLY_MARKS_AN_ID = _set("id ids no nr num number code name identifier index ch1")
_MARKS_A_QUANTITY = _set("per of n at in from since to age total days years months count size")
_SUBJECTS = _set(
    "patient subject subj donor individual indiv participant volunteer person animal mouse "
    "rat pig monkey macaque pair twin pid usubjid"
)
_BATCHES = _set(
    "batch plate lane run site center centre hospital lab chip slide flowcell pool cage litter "
    "family block cluster cohort study operator technician instrument lot"
)
_AMOUNTS = _set(
    "dose dosage conc concentration time timepoint age day days hour hours week weeks month months "
    "year years minutes min h hr hpi dpi zt score weight temperature"
)
_VARIABLES = _set(
    "class label group target outcome response responder status condition diagnosis disease "
    "phenotype treatment treated case arm subtype stage grade score age sex gender bmi weight "
    "dose time timepoint day days hour hours month months year years event dead death survival os "
    "pfs relapse rin pmi smoker genotype tissue"
)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return re.findall(r"[^\W_]+", spaced)


def _head(name: str) -> str:
    """The thing named: the patient of "Patient ID", but not of "patient age" or "per patient"."""
    words = _words(name)
    if _MARKS_A_QUANTITY.intersection(words):
        return ""
    # Alone, a case is a class, and PT a clotting time or a tumour's stage.
    if re.fullmatch(r"(case|pt|pat)(id|no|nr)", "".join(words[-2:])):
        return "patient"
    head = next((word for word in reversed(words) if word not in _ONLY_MARKS_AN_ID), "")
    if head in ("barcode", "uuid") and _SUBJECTS.intersection(words):
        return "patient"
    return head if head in _SUBJECTS else re.sub(r"(id|no|nr|num|number)$", "", head)


def names_subjects(name: str) -> bool:
    return _head(name) in _SUBJECTS


def names_specimens(name: str) -> bool:
    """A name that sample ids have. If they repeat, the rows are cells or replicates."""
    return _head(name) in ("sample", "specimen", "ident") or _words(name) == ["id"]


def names_batches(name: str) -> bool:
    return _head(name) in _BATCHES


def names_an_amount(name: str) -> bool:
    return not _AMOUNTS.isdisjoint(_words(name))


def names_a_variable(name: str) -> bool:
    """Whether it is something known of a sample, and so not a gene."""
    is_described = name == "y" or not _VARIABLES.isdisjoint(_words(name))
    # OS-9 and age-1 are genes.
    is_symbol = re.search(r"-\d", name) is not None
    return not is_symbol and (is_described or names_subjects(name) or names_batches(name))
