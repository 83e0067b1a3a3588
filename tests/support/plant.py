"""A lines case that is small enough to plan by hand, and the paper's example. In times, "h5" is hour 5."""

from tests.support.cases import Cases

ORDERS = "order_id,product_id,quantity,earliest_end,latest_end"

# An order of 40 t takes 4 hours and costs 40 on L1, or takes 8 hours and costs 64 on L2, which makes only A.
TABLES = {
    "lines": "line_id,line_type | L1,fast | L2,slow",
    "routings": "line_type,product_id,tonnes_per_hour,cost_per_hour | fast,A,10,10 | fast,B,10,10 | slow,A,5,8",
    "changeovers": "line_type,from_product,to_product,hours,cost | fast,A,B,1,5 | fast,B,A,2,7",
    "orders": f"{ORDERS} | a,A,40,, | b,B,40,,",
}
SETTINGS = {"horizon_start": "h0", "horizon_end": "h16"}

# Orders x and y take 20 t of acid each, and the plant has 20 t. Each 100 t of the mine's product P give 50 t more.
SUPPLIED_BY_THE_MINE = {
    "settings": {"horizon_end": "h120"},
    "orders": f"{ORDERS} | x,B,10,,h10 | y,B,10,,h80",
    "consumption": "line_type,product_id,material_id,per_tonne | fast,B,acid,2",
    "inventory": "item_id,quantity,capacity | acid,20,",
    "conversions": "product_id,material_id,yield,lag_hours | P,acid,0.5,6",
}

# The example of Azzamouri et al. (2016).
PAPER = {
    "settings": {"horizon_end": "h40"},
    "lines": "line_id,line_type | L1,T1 | L2,T2",
    "routings": "line_type,product_id,tonnes_per_hour,cost_per_hour"
    " | T1,A,50,10 | T1,C,64,10 | T2,B,38,10 | T2,C,48,10",
    "changeovers": "line_type,from_product,to_product,hours,cost"
    " | T1,A,C,2,10 | T1,C,A,2,10 | T2,B,C,2,10 | T2,C,B,2,10",
    "orders": f"{ORDERS} | 3,C,768,h10,h40 | 4,A,400,h15,h40 | 5,B,380,h20,h40 | 6,C,384,h20,h40 | 7,C,576,h30,h40",
    "in_progress": "order_id,line_id,product_id,end | 1,L1,A,h7 | 2,L2,B,h9",
    "maintenance": "line_id,start,end | L1,h3,h5 | L2,h4,h6",
    "consumption": "line_type,product_id,material_id,per_tonne"
    " | T1,A,acid,2 | T1,C,acid,2.5 | T2,B,acid,2.105263158 | T2,C,acid,2.5",
}
# Its orders, pinned to the schedule that it prints for model 1.
PUBLISHED_SEQUENCE = {
    "orders": f"{ORDERS},line_id,pinned_start | 3,C,768,h10,h40,L1,h23 | 4,A,400,h15,h40,L1,h7"
    " | 5,B,380,h20,h40,L2,h10 | 6,C,384,h20,h40,L1,h17 | 7,C,576,h30,h40,L2,h22"
}

_CASES = Cases("lines", TABLES, SETTINGS)
frames, write, typed, solve = _CASES.frames, _CASES.write, _CASES.typed, _CASES.solve
checked = _CASES.checked
