"""The planning board is a web service on which users view, change and publish the plans in an output folder.

`app.py` builds the service, `routes/` is its JSON API, and `static/` is the page. `draft_service.py` carries out the
changes that `changes.py` defines, with the plans from `plan_cache.py` and the drafts from `draft_store.py`.
`jobs.py` runs whatever takes long, such as a roll, in a process of its own.
"""
