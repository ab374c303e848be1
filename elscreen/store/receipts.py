"""What each file in a run's work folder was made from, as recorded by the job that made it."""

import hashlib
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from elscreen.store.atomic import atomic

RECEIPTS_FOLDER = "receipts"
_ORDER_VARIABLE = "ELSCREEN_ORDER"


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Order:
    """What a step is asked for."""

    step: str
    recipe: str  # a digest of its settings and code
    data: str | None = None  # a digest that follows the user's files, if it reads any

    def assignment(self, work: Path, outputs: list[str]) -> str:
        """The word for `env` that makes a job keep receipts."""
        return f"{_ORDER_VARIABLE}={json.dumps([asdict(self), str(work), outputs])}"


@dataclass(frozen=True)
class Receipt:
    file: str  # relative to the work folder, which may be moved
    order: Order
    inputs: dict[str, str]  # the key that each input had

    @property
    def key(self) -> str:
        return digest([asdict(self.order), self.inputs])


def read_receipts(work: Path) -> dict[str, Receipt]:
    found = map(_read, (work / RECEIPTS_FOLDER).glob("*.json"))
    return {receipt.file: receipt for receipt in found if receipt}


@contextmanager
def keeping_receipts() -> Iterator[None]:
    """Wraps a job. Its inputs are the words of its command that name a file with a receipt."""
    if _ORDER_VARIABLE not in os.environ:
        yield
        return
    order, folder, outputs = json.loads(os.environ[_ORDER_VARIABLE])
    work = Path(folder)
    made = [os.path.relpath(path, work) for path in outputs]
    # First, so that a kill cannot leave a new file with an old receipt.
    for name in made:
        _place(work, name).unlink(missing_ok=True)
    named = (_read(_place(work, os.path.relpath(word, work))) for word in sys.argv[1:] if word)
    inputs = {receipt.file: receipt.key for receipt in named if receipt}
    yield
    for name in made:
        with atomic(_place(work, name)) as partial:
            partial.write_text(json.dumps(asdict(Receipt(name, Order(**order), inputs))))


def _place(work: Path, name: str) -> Path:
    return work / RECEIPTS_FOLDER / f"{digest(name)}.json"


def _read(path: Path) -> Receipt | None:
    try:
        fields = json.loads(path.read_text())
        return Receipt(fields["file"], Order(**fields["order"]), fields["inputs"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
