"""An order, its gap and a bound on its cost for each of many items, each a newsvendor of its own.

`rsaa.plan` (api) and the command each gather an `Assortment`, and hand it to `make_plan` (planner).
That takes the decisions (orders), bounds their gaps (gaps), lays them out (order_table) and checks
what they assume.
"""
