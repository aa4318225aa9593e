# A programme like the US National Kidney Registry of 2011 to 2015, at its full size.
# That registry matches continually; here it is scaled down to monthly rounds.
# A fitted rate is that of the central setting that fits the published figures under `evidence`.
population:
  profile: registrants
  # Its registrants of 2012 to 2014: Agarwal et al. 2019, American Economic Review 109(11):4026.
  blood_groups: { O: 0.378, A: 0.445, B: 0.14, AB: 0.037 } # its altruists'
  patient_groups: { O: 0.586, A: 0.238, B: 0.15, AB: 0.026 }
  donor_groups: { O: 0.319, A: 0.444, B: 0.185, AB: 0.052 }
  # 42% from 80 up is published, and the split above that is an assumption. The split below it
  # gives those registrants' mean cPRA of 48.8. The standard deviation is then 44.5, against a published 41.1.
  # To meet that too, almost all those below 80 would need one cPRA, or too few would be near 100.
  cpra_bands:
    - { low: 0.00, high: 0.00, share: 0.373 }
    - { low: 0.01, high: 0.79, share: 0.207 }
    - { low: 0.80, high: 0.94, share: 0.08 }
    - { low: 0.95, high: 0.96, share: 0.02 }
    - { low: 0.97, high: 0.97, share: 0.02 }
    - { low: 0.98, high: 1.00, share: 0.30 }
  blood_group_incompatible_share: 0.552 # fitted
  cpra_steepness: 1.36 # fitted
programme:
  pair_rate: 39.5 # 1,894 candidates in 48 months
  period_months: 1
  warm_up: 18
  periods: 48 # as long as the published record
  initial_pairs: 200
  bridge_donors: true
  altruist_patience: 3 # an assumption
  altruist_rate: 5.12 # 164 altruists for 1,265 pairs, in those registrants
  surgery_months: 1.57 # fitted
  departure_probability: 0.0561 # fitted
  booked_departure: 0.0568 # fitted
  failure_probability: 0.0573 # fitted
  failure_by_cpra: 0.0937 # fitted
  bridge_reneging: 0.0471 # fitted
  donor_acceptance: 0.859 # fitted
  acceptance_spread: 0.727 # fitted
  chain_falls_whole: 0.495 # fitted
  other_living_donor_share: 0.395 # fitted
matching: { max_cycle: 3, max_chain: 5, objective: null } # both caps are assumptions

# For `kpd study --preset nkr`.
adjusts_only: true
results_dir: results/nkr
only: [calibration, levers]
presets: { canada: null, uk: null, netherlands: null }

# What is known of the programme. docs/programmes.md says how it is used to fit and test the model.
#
# Fumo et al. 2015 (PMC5551043), on the Alliance for Paired Donation, gives too little to set up a
# test. It lacks its pairs and altruists in those years, and the size of its pool.
evidence:
  title: National Kidney Registry
  base: nkr
  fit:
    programme.departure_probability: [0.03, 0.12]
    programme.donor_acceptance: [0.2, 1]
    programme.acceptance_spread: [0.3, 3]
    programme.chain_falls_whole: [0, 1]
    programme.other_living_donor_share: [0.1, 0.6]
    programme.failure_probability: [0, 0.2]
    programme.failure_by_cpra: [0, 0.3]
    programme.booked_departure: [0, 1]
    programme.surgery_months: [1, 3]
    population.blood_group_incompatible_share: [0.4, 0.6]
    population.cpra_steepness: [1, 1.6] # criteria alone cannot give its chance at 98% or more
    programme.bridge_reneging: [0, 0.1] # Cowan et al. 2017 saw 20 of 364 chains break
  notes:
    - Its continual matching is scaled down to monthly rounds. No figure fixes the size of its pool.
    - The published chances are probably subhazard ratios adjusted for cPRA and both blood groups. The fit reads them so.
  figures:
    - measure: match_rate
      value: 50
      fit: true
      source: Holscher et al. 2018, Am J Transplant 18(6):1510
    - measure: adjusted_chance(cpra 98-100)
      title: Chance of a transplant at a cPRA of 98–100%, against 0%
      value: 0.17
      fit: true
      within: [0.13, 0.22]
      source: Holscher et al. 2018, Am J Transplant 18(6):1510
    - measure: share_at(80-100)
      value: 42
      follows: true
      source: Holscher et al. 2018, Am J Transplant 18(6):1510
    - measure: share_at(97-100)
      value: 38
      follows: true
      source: Holscher et al. 2018, Am J Transplant 18(11) (new registrants of 2012–2016)
    - measure: adjusted_chance(cpra 80-97)
      title: Chance of a transplant at a cPRA of 80–97%, against 0%
      value: 0.77
      seen: true
      second_reading: { measure: chance(cpra 80-97) }
      source: Holscher et al. 2018, Am J Transplant 18(6):1510 (read as adjusted, then as unadjusted)
    - measure: adjusted_chance(group O)
      title: Chance of a transplant for a group O patient, against group A
      value: 0.33
      seen: true
      second_reading: { measure: chance(group O) }
      source: Holscher et al. 2018, Am J Transplant 18(6):1510 (read likewise)
    - measure: group_o_share
      value: 59
      follows: true # once a test, and now an input
      source: Holscher et al. 2018, Am J Transplant 18(6):1510
    - measure: adjusted_chance(donor O)
      title: Chance of a transplant if one's own donor is group O, against group A
      value: 2.18
      second_reading: { measure: chance(donor O) }
      source: Holscher et al. 2018, Am J Transplant 18(6):1510 (read as adjusted, then as unadjusted)
    - measure: adjusted_chance(donor B)
      title: Chance of a transplant if one's own donor is group B, against group A
      value: 1.31
      second_reading: { measure: chance(donor B) }
      source: Holscher et al. 2018, Am J Transplant 18(6):1510 (read likewise)
    - measure: transplants
      title: Gain from matching on arrival over monthly rounds, %
      value: 1.8
      lever: more_rounds
      changes: &daily { programme.round_months: 0.0333333333 }
      against: &monthly { programme.round_months: null }
      in_percent: true
      source: Ashlagi, Nikzad and Strack, arXiv:1809.06824 (a simulation on its data; ours has daily rounds)
    - measure: wait_recipients
      title: Change in the wait from matching on arrival, months
      value: -0.53
      lever: more_rounds
      changes: *daily
      against: *monthly
      source: Ashlagi, Nikzad and Strack, arXiv:1809.06824 (16 days sooner)
    # The number of pairs in those years is not given. We assume its later 7.7 for each altruist.
    - measure: mean_chain
      title: Mean kidneys from an altruist's chain, 2008–2011
      value: 4.8
      lever: twice_altruists
      changes: &to_2011 { programme.warm_up: 0, programme.initial_pairs: 12, programme.pair_rate: 12.4, programme.altruist_rate: 1.6 }
      source: Melcher et al. 2013, JAMA Surgery 148(2):165 (373 from 77 altruists)
    - measure: median_chain
      title: Median kidneys from an altruist's chain, 2008–2011
      value: 3
      lever: twice_altruists
      changes: *to_2011
      source: Melcher et al. 2013, JAMA Surgery 148(2):165
    - measure: mean_o_chain
      title: Mean kidneys from a group O altruist's chain, 2008–2011
      value: 6
      lever: twice_altruists
      changes: *to_2011
      source: Melcher et al. 2013, JAMA Surgery 148(2):165
    # Another US pool, of 45 patients with 68 donors. We assume that they were like this registry's.
    - measure: planned
      title: "One round in a similar US pool of 45: transplants with cycles of 2"
      value: 8
      changes: { programme.warm_up: 0, programme.periods: 1, programme.initial_pairs: 45, programme.altruist_rate: 0, population.donor_counts: [0.49, 0.51], matching.max_cycle: 2 }
      source: Saidman et al. 2006, Transplantation 81:773
    - measure: planned
      title: "One round in a similar US pool of 45: transplants with cycles of 3"
      value: 11
      lever: longer_cycles
      changes: { programme.warm_up: 0, programme.periods: 1, programme.initial_pairs: 45, programme.altruist_rate: 0, population.donor_counts: [0.49, 0.51] }
      source: Saidman et al. 2006, Transplantation 81:773
