"""Every benchmark, by the name of its place in the page."""

from benchmarks import blending, board, campaigns, ingest, lines, mixers, pipeline, replanning

PARTS = {
    "overhead": pipeline.overhead,
    "demo": pipeline.demo,
    "ingest": ingest.many_movements,
    "blending-example": blending.the_example,
    "blending-other": blending.other_mines,
    "lines-paper": lines.the_paper,
    "lines-plant": lines.the_plant,
    "lines-other": lines.other_plants,
    "lines-public": lines.public_cases,
    "mixers-paper": mixers.the_paper,
    "mixers-day": mixers.the_day,
    "mixers-other": mixers.other_yards,
    "campaigns-network": campaigns.the_network,
    "campaigns-sizes": campaigns.sizes,
    "campaigns-public": campaigns.job_shops,
    "explanations": replanning.explanations,
    "promises": replanning.promises,
    "rolls": replanning.rolls,
    "board": board.the_board,
}
QUICK = ("overhead", "blending-example", "lines-paper", "mixers-paper")
NEED_DATA = ("lines-public", "campaigns-public")
