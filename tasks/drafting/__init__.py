"""Drafts a mapping file from exports whose names phosplan does not know.

`exports.read_exports` reads a sample of each file and sheet. `tables.draft_mapping` matches them to the declared
tables, and `columns` their headings to the declared columns, by the names in `vocabulary` and by their values. The
result is a `MappingDraft`, which `writing.format_draft` writes as TOML.
"""
