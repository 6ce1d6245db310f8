# What `annpc demo` does. Run it with:  annpc train configs/demo.yaml --out run
# Only `data` is required. docs/reference.md lists every key.

# Files, folders or patterns, as seen from this file; or data that ships with annpc.
data: builtin:la-haute-borne
turbine_id: R80736 # needed where the data holds several

# Whatever is left out is estimated from the data.
turbine:
  rated_power: 2050 # kW
  cut_in: 3.5 # m/s
  rated_speed: 14.5
  cut_out: 25
  rotor_diameter: 82 # m; gives Cp its scale

model: multistage-plus
split: blocked # or future, or random
seed: 0
