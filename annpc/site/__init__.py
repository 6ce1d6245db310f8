"""Methods that compare the turbines of one site.

They choose each turbine's neighbours, estimate its power from theirs, and check its anemometer, north and vane.
"""
