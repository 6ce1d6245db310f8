# The four shipped turbines: trained on 2014, and monitored in 2015.
# Run it with:  annpc fleet configs/fleet.yaml --out fleet

data: builtin:la-haute-borne # or one long file, a folder of files, or partitioned Parquet
end: 2015-01-01 # train on the rows before this
monitor:
  start: 2015-01-01
budget: budget.csv # optional, as is the price; both are made up for this example
price: 80 EUR

# Settings for single turbines go on top of the shared ones.
turbines:
  R80711:
    clean:
      icing: { temperature: 3 } # °C
