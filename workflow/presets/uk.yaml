# A programme like the UK's, with a settled pool.
# A fitted rate is that of the central setting that fits the published figures under `evidence`.
population:
  profile: registrants
  blood_groups: { O: 0.493, A: 0.399, B: 0.094, AB: 0.014 } # an assumption: as its altruists
  donor_counts: [0.911, 0.077, 0.0105, 0.0015] # as in its pools
  cpra_bands: # an assumption, from second-hand shares of registrants
    - { low: 0.00, high: 0.09, share: 0.43 }
    - { low: 0.10, high: 0.84, share: 0.30 }
    - { low: 0.85, high: 0.94, share: 0.07 }
    - { low: 0.95, high: 0.99, share: 0.13 }
    - { low: 1.00, high: 1.00, share: 0.07 }
  blood_group_incompatible_share: 0.54 # fitted
programme:
  pair_rate: 68 # an assumption, from a second-hand 272 a year
  altruist_rate: 10 # an assumption, from a second-hand 35 chains a year
  period_months: 3 # four rounds a year
  warm_up: 14
  periods: 20
  initial_pairs: 300
  altruist_patience: 1 # an assumption
  surgery_months: 2.05 # fitted
  departure_probability: 0.142 # fitted
  booked_departure: 0.128 # fitted
  failure_probability: 0.0751 # fitted
  failure_by_cpra: 0.156 # fitted
  bridge_reneging: 0.0497 # fitted
  donor_acceptance: 0.334 # fitted
  acceptance_spread: 0.645 # fitted
  chain_falls_whole: 0.352 # fitted
  other_living_donor_share: 0.362 # fitted
  compatible_rate: 9.49 # fitted
  abo_incompatible_share: 0.0746 # fitted
matching: { max_cycle: 3, max_chain: 2, objective: uk }

# For `kpd study --preset uk`.
adjusts_only: true
results_dir: results/uk
only: [calibration, levers]
presets: { canada: null, netherlands: null, nkr: null }

# What is known of the programme. docs/programmes.md says how it is used to fit and test the model.
evidence:
  title: UK
  base: uk
  fit:
    programme.departure_probability: [0.08, 0.22]
    programme.donor_acceptance: [0.2, 1]
    programme.acceptance_spread: [0.3, 3]
    programme.chain_falls_whole: [0, 1]
    programme.other_living_donor_share: [0.1, 0.6]
    programme.failure_probability: [0, 0.2]
    programme.failure_by_cpra: [0, 0.3]
    programme.booked_departure: [0, 1]
    programme.surgery_months: [1, 4]
    programme.bridge_reneging: [0, 0.1]
    population.blood_group_incompatible_share: [0.35, 0.65]
    programme.compatible_rate: [3, 14] # 4 to 20% of the number of new pairs
    programme.abo_incompatible_share: [0.02, 0.15]
  notes:
    - The rates of arrival and the cPRA of new patients are assumed, from second-hand figures.
    - It has compatible pairs and transplants across blood groups, in numbers that we do not know.
  figures:
    - measure: pool_size
      value: 300
      fit: true
      source: organdonation.scot
    - measure: not_proceeding
      value: 30
      fit: true
      within: [27, 33]
      source: Smeulders et al. 2019, citing NHSBT (identified matches, 2013–2017)
    - measure: yearly(transplants)
      value: 123
      fit: true
      within: [111, 135]
      source: NHSBT's annual report on living donation for 2017/18, as quoted by the Market Design blog
    - measure: match_rate
      value: 51
      second_hand: true
      source: Unverified, from a README that cites NHSBT's report for 2024/25
    - measure: matched_at(0-9)
      value: 57
      second_hand: true
      source: Unverified, from a README that cites NHSBT's report for 2024/25
    - measure: matched_at(10-84)
      value: 61
      second_hand: true
      source: Unverified, from a README that cites NHSBT's report for 2024/25
    - measure: matched_at(85-94)
      value: 53
      second_hand: true
      source: Unverified, from a README that cites NHSBT's report for 2024/25
    - measure: matched_at(95-99)
      value: 31
      second_hand: true
      source: Unverified, from a README that cites NHSBT's report for 2024/25
    - measure: matched_at(100-100)
      value: 3
      second_hand: true
      source: Unverified, from a README that cites NHSBT's report for 2024/25
