# The annual figures of a made-up programme, for `kpd advise`. docs/config.md explains each key.
name: An example programme
rounds_per_year: 4
max_cycle: 3 # the most patients in a cycle
max_chain: 2 # the most paired patients in a chain
new_pairs_per_year: 60
altruists_per_year: 5
pool_size: 70 # pairs at a round
transplants_per_year: 28 # to paired patients

# Optional. Each figure that you add narrows the ranges.
not_proceeding: 30 # the percent of planned transplants that do not go ahead
months_to_surgery: 3
# sensitised_percent: 20 # of new patients, with a cPRA of 95% or more
# already_has: [bridge_donors]
# cannot_use: [deceased_chains]
# blood_group_incompatible_percent: 55 # of new pairs
# years_running: 4 # if it began empty that long ago, and the figures are of its last year
# growth_percent: 5 # of new pairs and altruists, each year

# Your own questions. Adding one later does not repeat the rest of the work.
# questions:
#   Three more altruists: { more_altruists: 3 }
#   A partner three times our size: { partner_pairs: 180 }
