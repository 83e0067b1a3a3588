"""A lines case with ships, which can be planned by hand. In times, "h5" is hour 5."""

SHIPS = "ship_id,arrival,laytime_hours,demurrage_per_hour"
CARGOES = "ship_id,product_id,quantity"

# One line makes 1,000 t of A and of B in 10 hours each, at no cost. Ship S2 pays ten times the demurrage of S1, so B is
# made first. The ships leave at hours 10 and 20, and the cost is 8 × 100 + 18 × 10 = 980.
TWO_SHIPS = {
    "settings": {"horizon_end": "h30"},
    "lines": "line_id,line_type | L1,fast",
    "routings": "line_type,product_id,tonnes_per_hour,cost_per_hour | fast,A,100,0 | fast,B,100,0",
    "changeovers": "line_type,from_product,to_product,hours,cost | fast,A,B,0,0 | fast,B,A,0,0",
    "orders": "order_id,product_id,quantity,earliest_end,latest_end | a,A,1000,, | b,B,1000,,",
    "berths": "berth_id,tonnes_per_hour | Q1,500",
    "ships": f"{SHIPS} | S1,h0,2,10 | S2,h0,2,100",
    "cargoes": f"{CARGOES} | S1,A,1000 | S2,B,1000",
}
