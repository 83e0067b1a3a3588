"""Every benchmark, by the name of its place in the page."""

from benchmarks import blending, board, campaigns, exports, ingest, lines, mixers, pipeline, pricing, replanning, soak

PARTS = {
    "overhead": pipeline.measure_overhead,
    "demo": pipeline.measure_demo,
    "ingest": ingest.measure_ingest,
    "exports": exports.measure_exports,
    "blending-example": blending.measure_example,
    "blending-other": blending.measure_other_mines,
    "lines-paper": lines.measure_paper_example,
    "lines-plant": lines.measure_plant,
    "lines-other": lines.measure_other_plants,
    "lines-public": lines.measure_public_cases,
    "mixers-paper": mixers.measure_paper_example,
    "mixers-day": mixers.measure_day,
    "mixers-other": mixers.measure_other_yards,
    "campaigns-network": campaigns.measure_network,
    "campaigns-sizes": campaigns.measure_sizes,
    "campaigns-public": campaigns.measure_job_shops,
    "lines-bad-week": lines.measure_bad_week,
    "lines-acceptance": lines.measure_acceptance,
    "blending-bad-week": blending.measure_bad_week,
    "mixers-bad-week": mixers.measure_bad_week,
    "campaigns-bad-week": campaigns.measure_bad_week,
    "explanations": replanning.measure_explanations,
    "promises": replanning.measure_promises,
    "price-curve": pricing.measure_price_curve,
    "rolls": replanning.measure_rolls,
    "board": board.measure_board,
    "board-drags": board.measure_lines_drags,
    "soak": soak.measure_soak,
}
QUICK = ("overhead", "blending-example", "lines-paper", "mixers-paper")
NEED_DATA = ("exports", "lines-public", "lines-acceptance", "campaigns-public")
