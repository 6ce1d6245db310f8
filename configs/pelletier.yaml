# The study of Pelletier, Masson and Tahan (2016), on simulated data that has all six inputs.
# Run it with:  annpc train configs/pelletier.yaml --out run

data: builtin:simulated

clean:
  outlier: { method: tukey, factor: 3 }
  excluded_sectors: [[350, 20]] # clockwise, through north

# Stepwise forward selection. Any numeric column can be a candidate.
select:
  candidates: [air_density, turbulence_intensity, wind_shear, wind_direction, yaw_error, pressure]
  min_gain: 0.005 # an input must take this share off the error

model: multistage
model_options: { nodes: 4, max_iterations: 1000, patience: 20 }
split: random # the paper's 70/15/15; it flatters, so prefer blocked for your own work
