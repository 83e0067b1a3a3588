"""Lists the public instances that are measured, with their best known values, and finds their files."""

import csv
from dataclasses import dataclass
from pathlib import Path

from benchmarks.public import machine_formats
from benchmarks.public.job_shops import read_job_shop
from benchmarks.public.numbers import Numbers

READERS = {
    "vallada": machine_formats.read_vallada,
    "jain_grossmann": machine_formats.read_jain_grossmann,
    "tsptw": machine_formats.read_tsptw,
    "tardiness": machine_formats.read_tardiness,
    "pigment": machine_formats.read_pigment,
    "acceptance": machine_formats.read_acceptance,
    "fjsp": read_job_shop,
}


class MissingDataError(Exception):
    """A benchmark needs a file that is not in the project, and has not been given it."""


@dataclass(frozen=True)
class Instance:
    """One public instance. `hard` marks the large Vallada cases and the hard job shops, which stand apart."""

    collection: str
    name: str
    best_known: float
    hard: bool

    def file(self, data: Path) -> Path:
        return data / "public" / self.collection / f"{self.name}.txt"

    def write_case(self, data: Path, folder: Path) -> Path:
        """Write the instance as a case from its file below `data`, and return the case's folder."""
        return write_case(self.collection, self._read(data), folder, self.name)

    def _read(self, data: Path) -> str:
        """Return the text of the instance. Tardiness 100-19 may also be the 19th of OR-Library's file wt100.txt."""
        file, (size, _, number) = self.file(data), self.name.partition("-")
        if file.is_file():
            return file.read_text(encoding="utf-8")
        if self.collection == "tardiness" and (whole := file.with_name(f"wt{size}.txt")).is_file():
            return " ".join(map(str, Numbers(whole.read_text(encoding="utf-8")).matrix(int(number), 3 * int(size))[-1]))
        raise MissingDataError(f"There is no file {file}.")


def list_instances(*collections: str) -> list[Instance]:
    """Return the measured instances of these collections."""
    rows = csv.DictReader(Path(__file__).with_name("instances.csv").read_text(encoding="utf-8").splitlines())
    return [
        Instance(row["collection"], row["name"], float(row["best_known"]), row["hard"] == "yes")
        for row in rows
        if row["collection"] in collections
    ]


def write_case(collection: str, text: str, folder: Path, name: str) -> Path:
    """Write the text of a collection's file as a case. A `ValueError` says what is wrong with the file `name`."""
    try:
        problem = READERS[collection](text)
    except ValueError as error:
        raise ValueError(f"{name} cannot be read as a {collection} file. {error}") from error
    return problem.write(folder)
