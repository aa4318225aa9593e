# A programme like Canada's, with a settled pool.
# A fitted rate is that of the central setting that fits the published figures under `evidence`.
population:
  profile: paper
  blood_group_incompatible_share: 0.576 # fitted
programme:
  pair_rate: 37 # the paper's
  altruist_rate: 4.5625 # the paper's
  period_months: 4 # three rounds a year
  warm_up: 12
  periods: 30 # ten years, as long as the published record
  initial_pairs: 145
  surgery_months: 4 # a median of 120 days
  departure_probability: 0.134 # fitted
  booked_departure: 0.434 # fitted
  failure_probability: 0.0608 # fitted
  failure_by_cpra: 0.0121 # fitted
  altruist_patience: 3 # fitted
  bridge_reneging: 0.0375 # fitted
  donor_acceptance: 0.57 # fitted
  acceptance_spread: 0.908 # fitted
  chain_falls_whole: 0.326 # fitted
  other_living_donor_share: 0.301 # fitted
matching: { max_cycle: 5, max_chain: 5, objective: null }

# For `kpd study --preset canada`.
adjusts_only: true
results_dir: results/canada
only: [calibration, levers]
presets: { uk: null, netherlands: null, nkr: null }

# What is known of the programme. docs/programmes.md says how it is used to fit and test the model.
evidence:
  title: Canada
  base: canada
  fit:
    programme.departure_probability: [0.06, 0.2]
    programme.donor_acceptance: [0.2, 1]
    programme.acceptance_spread: [0.3, 3]
    programme.chain_falls_whole: [0, 1]
    programme.other_living_donor_share: [0.1, 0.6]
    programme.failure_probability: [0, 0.2]
    programme.failure_by_cpra: [0, 0.3]
    programme.booked_departure: [0, 1]
    programme.altruist_patience: [1, 4]
    population.blood_group_incompatible_share: [0.35, 0.65]
    programme.bridge_reneging: [0, 0.1]
  notes:
    - The rates of arrival and the population are the paper's. It has no bridge donors.
  figures:
    - measure: match_rate
      value: 51
      fit: true
      source: Canadian Blood Services, KPD data report 2009–2018
    - measure: pool_size
      value: 145
      fit: true
      source: Canadian Blood Services, KPD data report 2009–2018
    - measure: not_proceeding
      value: 33
      fit: true
      within: [30, 36]
      source: Canadian Blood Services, KPD FAQ (about two thirds go ahead)
    - measure: round_kidneys
      value: 27
      follows: true
      source: Canadian Blood Services, KPD data report 2009–2018 (its 27 transplants, if they include the list's)
    - measure: listed_share
      value: 19.1
      follows: true
      source: Malik and Cole 2014, Can J Kidney Health Dis 1:6 (45 of 235)
    - measure: round_altruists
      value: 8
      seen: true
      source: Canadian Blood Services, KPD data report 2009–2018
    - measure: sensitised_kidneys
      title: Kidneys for the most sensitised patients, %
      value: 10
      seen: true
      changes: { programme.warm_up: 0, programme.periods: 14, programme.initial_pairs: 37 }
      source: Cole et al. 2015, Transplantation 99(5):985 (cPRA of 97% or more, to 2013, with the list's kidneys)
    - measure: chain_share
      value: 66.7
      seen: true
      source: Canadian Blood Services, KPD backgrounder (over two thirds)
