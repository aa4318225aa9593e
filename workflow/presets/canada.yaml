# A programme like Canada's, with a settled pool.
# config.yaml has its published figures. A fitted rate is that of the central setting that fits them.
population:
  profile: paper
  arc_density: 0.605 # fitted
  cpra_steepness: 1.3 # fitted
programme:
  pair_rate: 37 # the paper's
  altruist_rate: 4.5625 # the paper's
  period_months: 4 # three rounds a year
  warm_up: 12
  periods: 30 # ten years, as long as the published record
  initial_pairs: 145
  surgery_months: 4 # a median of 120 days
  departure_probability: 0.129 # fitted
  booked_departure: 0.283 # fitted
  failure_probability: 0.0441 # fitted
  failure_by_cpra: 0.0932 # fitted
  altruist_patience: 2 # fitted
  bridge_reneging: 0.0533 # fitted
matching: { max_cycle: 5, max_chain: 5, objective: null }

# For `kpd study --preset canada`.
adjusts_only: true
results_dir: results/canada
only: [calibration, levers]
presets: { uk: null, netherlands: null, nkr: null }
