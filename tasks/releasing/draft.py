"""Drafts an outbound mapping, which works as it stands and shows every key that a site may want to change."""

from phosplan.models.core.contract.planner import Planner
from phosplan.tasks.releasing.sources import Source, list_sources

_TOP = """\
# Releases a plan of {planner}. A line that starts with # is a comment.
target = "."  # a folder, from this file's own; or sqlite:///erp.db, or postgresql://user@host/database
# password_env = "ERP_PASSWORD"

[settings]
# days = 7  # without it, the whole plan is released
# timezone = "UTC"  # without it, the plant's
# date_format = "%d.%m.%Y"
# datetime_format = "%d.%m.%Y %H:%M"
# decimal_mark = "comma"
# delimiter = ";"
# encoding = "cp1252"
# csv_for = "program"  # or "spreadsheet"

[tables.schedule]
to = "{planner}-schedule.csv"  # or an .xlsx file, or the database's table
# owner_column = "source"  # needed in a database: phosplan marks its own rows here
# status_column = "status"  # the ERP changes it when it takes a row up
# open_status = "new"

# On the left is the site's heading. The right may also be like {{ from = "quantity", unit = "kg" }},
# {{ from = "product_id", codes = {{ DAP = "100045" }} }} or {{ value = "1000" }}.
[tables.schedule.columns]
"""


def draft_outbound_mapping(planner: Planner) -> str:
    """Return a mapping that releases the schedule as it is, and has the other result tables as comments."""
    schedule, *others = list_sources(planner).values()
    text = _TOP.format(planner=planner.name) + "".join(f"{line}\n" for line in _list_columns(schedule))
    for source in others:
        name = source.table.name
        lines = [f"[tables.{name}]", f'to = "{planner.name}-{name}.csv"', f"[tables.{name}.columns]"]
        text += "\n" + "".join(f"# {line}\n" for line in (*lines, *_list_columns(source)))
    return text


def _list_columns(source: Source) -> list[str]:
    return [
        f'{name} = "{name}"' + (f"  # in {column.unit}" if column.unit else "")
        for name, column in source.columns.items()
    ]
