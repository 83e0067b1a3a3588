-- Reads phosplan's results in DuckDB:  duckdb -init views.sql
CREATE OR REPLACE MACRO phosplan_out() AS {out};

-- One row per run, with or without a plan.
CREATE OR REPLACE VIEW runs AS
    FROM read_parquet(phosplan_out() || '/runs/*/*/runs.parquet', union_by_name = true, hive_partitioning = false);

-- A result table over all runs:  FROM all_runs('blending', 'schedule')
CREATE OR REPLACE MACRO all_runs(planner, result) AS TABLE
    FROM read_parquet(
        phosplan_out() || '/runs/' || planner || '/*/' || result || '.parquet',
        union_by_name = true,
        hive_partitioning = false
    );

-- A result table of the latest good plan:  FROM latest('blending', 'schedule')
-- It reads files that never change, and lists the runs before the tables, so a run that is published meanwhile
-- cannot disturb it.
CREATE OR REPLACE MACRO latest(planner_name, result) AS TABLE
    SELECT plan.*
    FROM (
        SELECT arg_max(run_id, finished_at) AS run_id
        FROM all_runs(planner_name, 'runs')
        WHERE status IN ('optimal', 'feasible')
    )
    JOIN all_runs(planner_name, result) AS plan USING (run_id);
