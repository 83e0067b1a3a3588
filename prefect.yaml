# `phosplan serve` registers these deployments. For a server of your own, see docs/prefect.md.
name: phosplan

# The flows are imported from the installed package, so there is no code to fetch.
pull: []

definitions:
  pool: &pool
    name: phosplan

deployments:
  - name: monday
    description: Plans the week with every planner that has a case.
    entrypoint: phosplan.flows.planning.weekly
    work_pool: *pool
    parameters:
      cases: "{{ $PHOSPLAN_CASES }}"
      out: "{{ $PHOSPLAN_OUT }}"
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
