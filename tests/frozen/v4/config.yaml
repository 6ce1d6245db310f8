data:
- export.csv
turbine_id: null
start: null
end: null
turbine:
  rated_power: 2000.0
  cut_in: 3.0
  rated_speed: 13.0
  cut_out: 25.0
  regulation: pitch
  rotor_diameter: 90.0
  hub_height: 80.0
read:
  columns:
    power: power
    wind_speed: wind_speed
    air_density: air_density
    turbulence_intensity: turbulence_intensity
    wind_shear: wind_shear
    wind_direction: wind_direction
    yaw_error: yaw_error
    temperature: temperature
    pressure: pressure
    pitch: pitch
    turbine_id: turbine_id
    time: time
  units: {}
  heights: {}
  keep: []
  encoding: null
  decimal: null
  sheet: null
  day_first: null
  time_zone: null
  stamp: null
  join: []
  altitude: null
  shear: exponent
  resample: true
  min_coverage: 0.8
  overlap: false
clean:
  missing:
    enabled: true
  out_of_range:
    enabled: true
    limits: {}
  repeated:
    enabled: true
  stuck_sensor:
    enabled: true
    rows: 6
  stopped:
    enabled: true
    power: 0.005
    pitch: 40.0
  status_log:
    path: []
    statuses: []
    day_first: null
    time_zone: null
  normal_states: []
  excluded_periods: []
  excluded_sectors: []
  layout: {}
  curtailment:
    enabled: true
    rows: 3
    tolerance: 0.005
    pitch: 4.0
  icing:
    enabled: true
    temperature: 2.0
    rows: 3
    loss: 0.15
  outlier:
    enabled: true
    method: tukey
    factor: 3.0
model: multistage-plus
model_options: {}
inputs: null
select: null
split: blocked
seed: 0
