"""Defines a network of batch plants that is small enough to plan by hand, and ways to vary and solve it."""

from tests.support.cases import Cases

RECIPES, ORDERS = "process_id,product_id,direction,fraction", "order_id,product_id,quantity,due"
ROUTINGS = "routing_id,process_id,batch_size,min_batches,cycle_hours,flow_hours,setup_hours,cleanup_hours,priority"
STEPS, FIXED, STOPS = "routing_id,step,facility_id", "campaign_id,routing_id,start,batches", "facility_id,start,end"

# A batch of FIN takes 5 of MID, and one starts every 2 hours. MID comes in batches of 10, every 6 hours.
TABLES = {
    "facilities": "facility_id,plant_id | F1,North | F2,North | F3,South | F4,South",
    "recipes": f"{RECIPES} | mid,RAW,input,1 | mid,MID,output,1 | fin,MID,input,0.5 | fin,FIN,output,1",
    "routings": f"{ROUTINGS} | mid-1,mid,10,1,6,1,2,1,1 | fin-1,fin,10,2,2,3,1,2,1",
    "routing_facilities": f"{STEPS} | mid-1,1,F1 | mid-1,2,F2 | fin-1,1,F3",
    "orders": f"{ORDERS} | a,FIN,40,h100",
    "inventory": "item_id,quantity | RAW,1000",
}
SETTINGS = {"horizon_start": "h0", "horizon_end": "h200", "method": "due_date"}

_CASES = Cases("campaigns", TABLES, SETTINGS)
frames, write, typed, solve, checked = _CASES.frames, _CASES.write, _CASES.typed, _CASES.solve, _CASES.checked


def more(table, rows):
    """Return a change to the network that appends these rows to one of its tables."""
    return {table: f"{TABLES[table]} | {rows}"}


# FIN can also be made on F4, in half as many batches.
SECOND_ROUTING = more("routings", "fin-2,fin,20,1,2,3,1,2,2") | more("routing_facilities", "fin-2,1,F4")
