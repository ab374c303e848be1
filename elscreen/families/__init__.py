"""One file a kind of response. Nothing outside this folder asks which kind it has."""

from elscreen.core.arrays import Floats
from elscreen.families.base import Family, RawResponse
from elscreen.families.binomial import Binomial
from elscreen.families.cox import Cox
from elscreen.families.gaussian import Gaussian
from elscreen.families.multinomial import Multinomial

# The first that takes a response gets it.
FAMILIES: dict[str, type[Family]] = {
    family.name: family for family in (Cox, Binomial, Multinomial, Gaussian)
}


def code_response(raw: RawResponse) -> Family:
    coded = (family.read(raw) for family in FAMILIES.values())
    return next(response for response in coded if response is not None)


def of_classes(codes: Floats, labels: tuple[str, ...]) -> Family:
    """For classes that are coded already."""
    return (Binomial if len(labels) == 2 else Multinomial)(codes, labels)
