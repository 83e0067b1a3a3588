"""The contract between a planner and the rest of phosplan. Start reading at `planner.py`.

A `Planner` declares its tables, fills in four steps, and names one object for each of these parts:

    part            class             what it gives                                   needed?
    service         ServiceReporter   each order's status, and why it falls short     yes
    replanner       Replanner         comparing plans, and keeping to an earlier one  yes
    rollover        Rollover          the opening state of the next horizon           yes
    explainer       Explainer         repairs for a case that has no plan             yes
    draft_type      DraftPlan         the decisions that a user can change            yes
    editor          DraftEditor       moves, pins and actuals on the board            yes
    display         DraftDisplay      the board's chart, traces and stock curves      has a default
    input_editor    InputEditor       orders, stops and stocks edited on the board    has a default
    plants          PlantPartition    rights and editing by plant                     has a default
    floor           FloorGuide        shifts, instructions and call-ups for the floor has a default
    fixer           WorkFixer         pins and the frozen zone                        optional
    promiser_type   OrderPromiser     delivery dates for enquiries                    optional
    trade_off       TradeOffChooser   a choice among several plans of one run         optional

The shared code also relies on these names in a planner's tables:

- The first two settings are `horizon_start` and `horizon_end`, both instants or both dates. There are also
  `period_minutes`, `timezone`, `BEST_EFFORT`, the `ROLL_SETTINGS` and the `READER_SETTINGS`.
- The input table `orders` has a key, the order's id as its first column, `product_id` and `quantity`.
- The input table `maintenance` has the editor's `resource_column`, `start` and `end`.
- An input table `in_progress`, if there is one, has `order_id`.
- `CONFIRMATIONS` among the inputs, and `STATUS` in `orders`, let an export say what has happened. Both are optional.
- The first result table is `schedule`, and has `end`.
"""
