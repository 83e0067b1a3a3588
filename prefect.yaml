# `phosplan serve` registers these deployments. For a server of your own, see docs/operating.md.
name: phosplan

# The flows are imported from the installed package, so there is no code to fetch.
pull: []

definitions:
  pool: &pool
    name: phosplan

deployments:
  - name: monday
    description: Rolls the plan of every planner that has a case forward to this week.
    entrypoint: phosplan.flows.planning.weekly
    work_pool: *pool
    parameters:
      cases: "{{ $PHOSPLAN_CASES }}"
      out: "{{ $PHOSPLAN_OUT }}"
      roll: true
      settings:
        best_effort: "true"
    schedules:
      - slug: monday-morning
        cron: "0 5 * * 1"
        timezone: UTC

  - name: ad-hoc
    description: Plans the ore blends of one case, now.
    entrypoint: phosplan.flows.planning.blending
    work_pool: *pool
    parameters:
      case: "{{ $PHOSPLAN_CASES }}/blending"
      out: "{{ $PHOSPLAN_OUT }}"

  - name: ad-hoc
    description: Schedules the fertilizer lines of one case, now.
    entrypoint: phosplan.flows.planning.lines
    work_pool: *pool
    parameters:
      case: "{{ $PHOSPLAN_CASES }}/lines"
      out: "{{ $PHOSPLAN_OUT }}"

  - name: ad-hoc
    description: Schedules the mixers for the trucks of one case, now.
    entrypoint: phosplan.flows.planning.mixers
    work_pool: *pool
    parameters:
      case: "{{ $PHOSPLAN_CASES }}/mixers"
      out: "{{ $PHOSPLAN_OUT }}"

  - name: ad-hoc
    description: Plans the campaigns of one network of plants, now.
    entrypoint: phosplan.flows.planning.campaigns
    work_pool: *pool
    parameters:
      case: "{{ $PHOSPLAN_CASES }}/campaigns"
      out: "{{ $PHOSPLAN_OUT }}"

  - name: ad-hoc
    description: Publishes another plan of a run's trade-off.
    entrypoint: phosplan.flows.planning.choose
    work_pool: *pool
    parameters:
      out: "{{ $PHOSPLAN_OUT }}"

  - name: nightly
    description: Rolls the campaigns forward by a day, at a site that has campaigns.
    entrypoint: phosplan.flows.planning.roll_forward
    work_pool: *pool
    parameters:
      planner: campaigns
      skip_unused: true
      settings:
        best_effort: "true"
      case: "{{ $PHOSPLAN_CASES }}/campaigns"
      out: "{{ $PHOSPLAN_OUT }}"
    schedules:
      - slug: every-night
        cron: "0 2 * * *"
        timezone: UTC

  - name: ad-hoc
    description: Rolls one planner's last plan forward, now.
    entrypoint: phosplan.flows.planning.roll_forward
    work_pool: *pool
    parameters:
      out: "{{ $PHOSPLAN_OUT }}"

  - name: ad-hoc
    description: Says why a run has no plan, and offers repairs.
    entrypoint: phosplan.flows.replanning.explain
    work_pool: *pool
    parameters:
      out: "{{ $PHOSPLAN_OUT }}"

  - name: ad-hoc
    description: Makes the changes of an offer, and publishes the plan.
    entrypoint: phosplan.flows.replanning.apply
    work_pool: *pool
    parameters:
      out: "{{ $PHOSPLAN_OUT }}"

  - name: ad-hoc
    description: Says whether and when a quantity can be delivered.
    entrypoint: phosplan.flows.replanning.promise
    work_pool: *pool
    parameters:
      out: "{{ $PHOSPLAN_OUT }}"

  - name: ad-hoc
    description: Says what a new order costs for each delivery date.
    entrypoint: phosplan.flows.pricing.price
    work_pool: *pool
    parameters:
      out: "{{ $PHOSPLAN_OUT }}"

  - name: ad-hoc
    description: Adds the order of a price curve's point, and publishes its plan.
    entrypoint: phosplan.flows.pricing.accept
    work_pool: *pool
    parameters:
      out: "{{ $PHOSPLAN_OUT }}"

  - name: ad-hoc
    description: Says which possible orders are worth taking.
    entrypoint: phosplan.flows.pricing.assess
    work_pool: *pool
    parameters:
      out: "{{ $PHOSPLAN_OUT }}"

  - name: ad-hoc
    description: Plans a case and its scenarios, and compares them.
    entrypoint: phosplan.flows.replanning.compare
    work_pool: *pool
    parameters:
      out: "{{ $PHOSPLAN_OUT }}"

  - name: ad-hoc
    description: Writes a plan's work to the ERP, by an outbound mapping.
    entrypoint: phosplan.flows.releasing.release
    work_pool: *pool
    parameters:
      out: "{{ $PHOSPLAN_OUT }}"
