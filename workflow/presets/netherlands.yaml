# A programme like the Dutch one up to 2010, with a settled pool and no altruists.
# config.yaml has its published figures. A fitted rate is that of the central setting that fits them.
population:
  profile: paper
  hardest_share: 0.0796 # fitted
  arc_density: 0.684 # fitted
  cpra_steepness: 1.32 # fitted
programme:
  pair_rate: 15.1 # 422 pairs in 28 rounds
  altruist_rate: 0 # the published figures are of cycles alone
  period_months: 3 # four rounds a year
  warm_up: 14
  periods: 60
  initial_pairs: 55
  surgery_months: 2.46 # fitted
  departure_probability: 0.148 # fitted
  booked_departure: 0.464 # fitted
  failure_probability: 0.0355 # fitted
  failure_by_cpra: 0.0771 # fitted
matching: { max_cycle: 4, max_chain: 3, objective: null } # the cap on chains is an assumption

# For `kpd study --preset netherlands`.
adjusts_only: true
results_dir: results/netherlands
only: [calibration, levers]
presets: { canada: null, uk: null, nkr: null }
