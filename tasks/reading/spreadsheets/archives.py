"""Opens the zip archives in which xlsx, xlsb and ods files keep their parts."""

import io
import posixpath
from typing import IO
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from phosplan.tasks.reading import read_limits


class Archive:
    """The parts of a zipped workbook, by name, whatever their letter case and their kind of slash."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self._zip = ZipFile(io.BytesIO(data))
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in self._zip.infolist()}
        unpacked = sum(part.file_size for part in self._zip.infolist())
        read_limits.check_size(unpacked, read_limits.MAX_UNPACKED_WORKBOOK_BYTES)

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._parts

    def read(self, name: str) -> bytes:
        """Return a part's content."""
        part = self._parts[name.lower()]
        with self._zip.open(part) as file:
            return file.read(part.file_size + 1)

    def open(self, name: str) -> IO[bytes]:
        """Open a part, to read it a piece at a time."""
        return self._zip.open(self._parts[name.lower()])

    def read_xml(self, name: str) -> Element:
        """Return a part's XML, which is empty if there is no such part."""
        return fromstring(self.read(name)) if name in self else Element("absent")

    def related_parts(self, name: str) -> dict[str, tuple[str, str]]:
        """Return the kind (such as "worksheet") and name of each part that a part refers to, by the reference's id."""
        folder, file = posixpath.split(name)
        return {
            each.attrib["Id"]: (
                each.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, each.attrib["Target"].replace("\\", "/"))).lstrip("/"),
            )
            for each in self.read_xml(posixpath.join(folder, "_rels", f"{file}.rels"))
        }

    def find_related(self, name: str, kind: str) -> list[str]:
        """Return the names of the parts of one kind that a part refers to."""
        return [part for each, part in self.related_parts(name).values() if each == kind and part in self]


def local_name(element: Element) -> str:
    """Return an element's name without its namespace."""
    return element.tag.rpartition("}")[2]


def local_attributes(element: Element) -> dict[str, str]:
    """Return an element's attributes by their names without a namespace."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}
