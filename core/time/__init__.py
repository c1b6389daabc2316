"""Everything that changes with time, around the plain system of any family.

`system.ChangingSystem` joins the parts. Each of them builds on those before it:

- `timeline`: what one event or one strike does to the numbers and to the values.
- `values`: the plain system of any moment, in its season and after its trends.
- `disturbances`: when the environment switches and when catastrophes strike.
- `stepping`: the one definition of a step, and the orbits and random runs that take it.
- `rare_growth`: the long-run growth of a small population.
- `long_run`: what lasts, and what can be proved.
"""
