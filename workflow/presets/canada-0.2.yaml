# The preset canada as kpd 0.2 had it, kept so that work done with it can be repeated.
population:
  profile: paper
  arc_density: 0.521 # fitted
programme:
  pair_rate: 37 # the paper's
  altruist_rate: 4.5625 # the paper's
  period_months: 4 # three rounds a year
  warm_up: 12
  periods: 30 # ten years, as long as the published record
  initial_pairs: 145
  departure_probability: 0.102 # fitted
  surgery_months: 4 # chains take about that long
  altruist_patience: 3 # an assumption
  failure_probability: 0.05 # an assumption
  failure_by_cpra: 0.1 # an assumption
matching: { max_cycle: 5, max_chain: 5, objective: null }

# `kpd study --preset canada-0.2` makes these tables in this setting.
adjusts_only: true
results_dir: results/canada-0.2
only: [fairness]
