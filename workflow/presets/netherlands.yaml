# A programme like the Dutch one up to 2010, with a settled pool and no altruists.
# A fitted rate is that of the central setting that fits the published figures under `evidence`.
population:
  profile: paper
  hardest_share: 0.0477 # fitted
  blood_group_incompatible_share: 0.562 # 237 of 422 pairs
programme:
  pair_rate: 15.1 # 422 pairs in 28 rounds
  altruist_rate: 0 # the published figures are of cycles alone
  period_months: 3 # four rounds a year
  warm_up: 14
  periods: 60
  initial_pairs: 55
  surgery_months: 1.73 # fitted
  departure_probability: 0.141 # fitted
  booked_departure: 0.748 # fitted
  failure_probability: 0.244 # fitted
  failure_by_cpra: 0.278 # fitted
  donor_acceptance: 0.71 # fitted
  acceptance_spread: 1.3 # fitted
  chain_falls_whole: 0.147 # fitted
  other_living_donor_share: 0.372 # fitted
  rematch_rounds: 4 # fitted
matching: { max_cycle: 4, max_chain: 3, objective: null } # the cap on chains is an assumption

# For `kpd study --preset netherlands`.
adjusts_only: true
results_dir: results/netherlands
only: [calibration, levers]
presets: { canada: null, uk: null, nkr: null }

# What is known of the programme. docs/programmes.md says how it is used to fit and test the model.
#
# These sources give too little to set up a test.
# - Klaassen et al. 2026 (doi 10.3389/ti.2026.15423), on six Dutch years, lacks the number of pairs,
#   who counts as a long waiter, and the HLA-incompatible matches on which all its figures rest.
# - Glorie et al. (repub.eur.nl/pub/38651), on central matching and on bridge donors, lacks how the
#   centres matched on their own, and any number for the bridge donors.
# - Viklicky et al. 2020 (PMID 32491249), on Austria joining the Czech pool, lacks each country's
#   arrivals, and the change in limits on antibodies that came at the same time.
evidence:
  title: Netherlands
  base: netherlands
  fit:
    programme.departure_probability: [0.06, 0.3]
    programme.donor_acceptance: [0.2, 1]
    programme.acceptance_spread: [0.3, 3]
    programme.chain_falls_whole: [0, 1]
    programme.other_living_donor_share: [0.1, 0.6]
    population.hardest_share: [0.03, 0.3]
    programme.failure_probability: [0, 0.35]
    programme.failure_by_cpra: [0, 0.6]
    programme.rematch_rounds: [2, 8]
    programme.booked_departure: [0, 2]
    programme.surgery_months: [1, 4]
  notes:
    - It matches again after a positive crossmatch, and loses further exchanges when a pair leaves before surgery.
    - The cPRA is the paper's, with a fitted share of the hardest. Each figure comes from a run that starts as the programme did.
    - A pair who is matched, in the sources' word, is one whom some round chose.
  figures:
    - measure: match_rate
      value: 39
      fit: true
      within: [36, 42]
      changes: &to_2010 { programme.warm_up: 0, programme.periods: 28, programme.initial_pairs: 15 }
      source: repub.eur.nl/pub/83537 (2004–2010)
    - measure: pool_size
      value: 55
      fit: true
      within: [50, 60]
      changes: *to_2010
      source: repub.eur.nl/pub/83537 (2004–2010)
    - measure: failed_crossmatches
      value: 34
      fit: true
      within: [30, 38]
      changes: *to_2010
      source: de Klerk et al. 2008, Transplantation 86(12):1749 (62 of 183)
    - measure: not_proceeding
      value: 35
      fit: true
      within: [31, 39]
      changes: *to_2010
      source: repub.eur.nl/pub/83537 (2004–2010), 77 of 218 matches were cancelled
    - measure: match_rate
      title: Matched, to 2008, %
      value: 46.4
      follows: true
      changes: &to_2008 { programme.warm_up: 0, programme.periods: 19, programme.initial_pairs: 15, programme.pair_rate: 14.5 }
      source: de Klerk et al. 2008, Transplantation 86(12):1749 (128 of 276)
    - measure: still_waiting
      title: Still waiting in 2008, %
      value: 21.4
      follows: true
      changes: *to_2008
      source: de Klerk et al. 2008, Transplantation 86(12):1749 (59 of 276)
    - measure: chosen
      title: Pairs who found a match, to 2006, %
      value: 49.3
      follows: true
      changes: &to_2006 { programme.warm_up: 0, programme.periods: 10, programme.initial_pairs: 15, programme.pair_rate: 14.6, matching.max_cycle: 3, population.blood_group_incompatible_share: 0.527 }
      source: repub.eur.nl/pub/62870 (2004 to mid-2006), 72 of 146
    - measure: chosen_crossmatch_pairs
      title: Pairs barred by antibodies who found a match, to 2006, %
      value: 63.8
      seen: true
      changes: *to_2006
      source: repub.eur.nl/pub/62870 (2004 to mid-2006), 44 of 69
    - measure: chosen_blood_group_pairs
      title: Pairs barred by blood group who found a match, to 2006, %
      value: 36.4
      seen: true
      changes: *to_2006
      source: repub.eur.nl/pub/62870 (2004 to mid-2006), 28 of 77
    - measure: chosen_o_patients
      title: Group O patients barred by blood group who found a match, to 2006, %
      value: 17
      seen: true
      changes: *to_2006
      source: repub.eur.nl/pub/62870 (2004 to mid-2006), 9 of 53
    - measure: crossmatch_pairs_share
      value: 43.8
      follows: true # once a test, and now an input
      changes: *to_2010
      source: repub.eur.nl/pub/83537 (2004–2010), 185 of 422
    - measure: chosen_crossmatch_pairs
      title: Pairs barred by antibodies who found a match, to 2010, %
      value: 68.6
      seen: true
      changes: *to_2010
      source: repub.eur.nl/pub/83537 (2004–2010), 127 of 185
    - measure: chosen_blood_group_pairs
      title: Pairs barred by blood group who found a match, to 2010, %
      value: 38.4
      seen: true
      changes: *to_2010
      source: repub.eur.nl/pub/83537 (2004–2010), 91 of 237
    - measure: sequence_cycles_of_3
      title: Gain from cycles of 3 over cycles of 2, %
      value: 13.5
      seen: true
      lever: longer_cycles
      second_reading: { measure: replay_cycles_of_3 }
      changes: &replayed { programme.warm_up: 0, programme.periods: 20, programme.initial_pairs: 15 }
      source: de Klerk et al. 2010, Transplant International 23(11):1120 (168 against 148, in 20 rounds; read as in sequence, then as each round alone)
    - measure: sequence_cycles_of_4
      title: Gain from cycles of 4 over cycles of 3, %
      value: 3
      seen: true
      lever: longer_cycles
      second_reading: { measure: replay_cycles_of_4 }
      changes: *replayed
      source: de Klerk et al. 2010, Transplant International 23(11):1120 (173 against 168; read likewise)
    - measure: chosen_crossmatch_pairs
      title: Pairs barred by antibodies who found a match in the first year, %
      value: 54.8
      changes: &first_year { programme.warm_up: 0, programme.periods: 4, programme.initial_pairs: 15, matching.max_cycle: 3, population.blood_group_incompatible_share: 0.483 }
      source: repub.eur.nl/pub/68364, 17 of 31 (these pairs are also among those to 2006)
    - measure: chosen_blood_group_pairs
      title: Pairs barred by blood group who found a match in the first year, %
      value: 31
      changes: *first_year
      source: repub.eur.nl/pub/68364, 9 of 29 (these pairs are also among those to 2006)
    - measure: transplants
      title: Gain from quarterly rounds over weekly ones, %
      value: 31
      lever: more_rounds
      changes: { programme.warm_up: 0, programme.periods: 29, programme.initial_pairs: 15, programme.altruist_rate: 3.76 }
      against: { programme.round_months: 0.23077 }
      in_percent: true
      source: Glorie et al., repub.eur.nl/pub/38651 and its published version (a simulation of 438 pairs and 109 altruists)
