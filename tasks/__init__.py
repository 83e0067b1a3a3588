"""The steps of a run, the same for every planner. None of them needs Prefect."""
