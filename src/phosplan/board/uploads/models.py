"""Defines what is stored of an upload beside its files, and of a planner's uploads as a whole."""

import secrets
import tomllib
from typing import Any

from pydantic import BaseModel, Field

from phosplan.tasks.drafting.draft import ColumnMatch, MappingDraft, TableMatch
from phosplan.tasks.drafting.writing import format_draft
from phosplan.tasks.reading.amendments import SheetCorrections
from phosplan.tasks.reading.mapping import SiteMapping, TableMapping


def new_token() -> str:
    """Return a random name, for an upload or for one version of it."""
    return secrets.token_hex(8)


def mapping_to_json(mapping: SiteMapping) -> dict[str, Any]:
    """Return a mapping with the keys that a mapping file would have."""
    return mapping.model_dump(mode="json", by_alias=True, exclude_unset=True)


class SecondColumn(BaseModel):
    """Names the heading that completes a matched one: with a date's time of day, or with a quantity's sign."""

    time_from: str | None = None
    sign_from: str | None = None


class Matches(BaseModel):
    """Says how the site's files and columns match the declared ones."""

    mapping: dict[str, Any] = {}  # the content of a mapping file, which has no query
    second_columns: dict[str, dict[str, SecondColumn]] = {}  # by table and column

    @property
    def plain_mapping(self) -> SiteMapping:
        """The mapping without the second columns."""
        return SiteMapping.model_validate(self.mapping)

    @property
    def site_mapping(self) -> SiteMapping:
        """The mapping to read with. The queries that join two columns are written here, and never by a user."""
        plain = self.plain_mapping
        joined = {name: _join_columns(name, plain.tables[name], each) for name, each in self.second_columns.items()}
        return plain.model_copy(update={"tables": plain.tables | joined})


def _join_columns(name: str, table: TableMapping, seconds: dict[str, SecondColumn]) -> TableMapping:
    matches = tuple(ColumnMatch(each, table.columns[each].source, **seconds[each].model_dump()) for each in seconds)
    text = format_draft(MappingDraft((TableMatch(name, table.source, matches),), (), ()))
    drafted = SiteMapping.model_validate(tomllib.loads(text)).tables[name]
    columns = {
        each: table.columns[each].model_copy(update={"source": drafted.columns[each].source}) for each in seconds
    }
    return table.model_copy(update={"source": None, "query": drafted.query, "columns": table.columns | columns})


class Upload(BaseModel):
    """A set of uploaded files, which never change, with what has been corrected in them."""

    id: str = Field(default_factory=new_token)
    version: str = Field(default_factory=new_token)  # each correction replaces it
    user: str
    time: float  # in seconds since 1970
    files: dict[str, int] = {}  # the size of each, in bytes
    is_example: bool = False
    matches: Matches = Matches()
    corrections: dict[str, SheetCorrections] = {}  # by the label of a file or sheet
    settings: dict[str, str] = {}  # these replace the export's own


class UploadRun(BaseModel):
    """Says which job has last planned from an upload."""

    job: str
    upload: str
    version: str


class PlannerUploads(BaseModel):
    """What the users of one planner share: the upload that they work on, and what is kept for the next one."""

    current: str | None = None
    matches: Matches = Matches()
    settings: dict[str, str] = {}  # those that were set on the board for the last run, which can be taken again
    last_run: UploadRun | None = None
