"""Why a turbine is short. Each part reads the turbines' daily losses, and changes no sum.

weather          deep shortfalls that several turbines have for some days
control_changes  steps in the pitch or the rotor speed at a given power
patterns         how a loss departs from the curve: by wind speed, direction or hour
whole_losses     the pieces of one loss, put together
signatures       the name of each lasting loss's pattern
like_turbines    a turbine whose curve has always been lower than the others'
trend            the change from one year to the next
"""
