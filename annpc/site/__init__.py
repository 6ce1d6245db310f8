"""A site of several turbines: its models (`site`, `folder`), and the methods that compare its turbines.

Those choose each turbine's neighbours, estimate its power from theirs, check its anemometer and north, and fit the
regression for uplift against references. `vane` and `lone_northing` are the sensor checks that need no neighbour.
"""
