# The preset uk as kpd 0.2 had it, kept so that work done with it can be repeated.
population:
  profile: uk
  arc_density: 1.0
programme:
  pair_rate: 64.3 # fitted
  altruist_rate: 10 # an assumption
  period_months: 3 # four rounds a year
  warm_up: 14
  periods: 12
  initial_pairs: 300
  departure_probability: 0.1 # an assumption
  surgery_months: 2 # an assumption
  altruist_patience: 1 # an assumption
  failure_probability: 0.079 # fitted
  failure_by_cpra: 0
matching: { max_cycle: 3, max_chain: 2, objective: uk }

# `kpd study --preset uk-0.2` makes these tables in this setting.
adjusts_only: true
results_dir: results/uk-0.2
only: [fairness]
