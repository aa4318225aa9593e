# What a config of version 1 is filled in from. This is part of that format: never edit it.
policies:
  Myopic: { rule: myopic }
  KPD: { rule: kpd }
  Lin(1): { rule: lin(1), altruist_weight: -2 }
  Lin(2): { rule: lin(2), altruist_weight: -3 }
  Exp(1): { rule: exp(1), altruist_weight: -1.5 }
  Exp(3): { rule: exp(3), altruist_weight: -2 }
  Exp(5): { rule: exp(5), altruist_weight: -3 }
  Exp(7): { rule: exp(7), altruist_weight: -4 }
  Exp(9): { rule: exp(9), altruist_weight: -5 }
  Myopic with penalty: { rule: myopic, altruist_weight: -1.5 }
  KPD with penalty: { rule: kpd, altruist_weight: -150 }
  Tuned for fairness: { rule: tuned, objective: { egalitarian: 1, transplants: 14, wait: 1 } }
  Tuned for transplants: { rule: tuned, objective: { transplants: 1 } }

# Each experiment makes the table of its name; set one to null to drop it. A grid runs its policies
# under every combination in `vary`, where 2x is twice the value above and `own` leaves it as it is.
experiments:
  performance:
    caption: The paper's nine algorithms
    columns:
      - transplants
      - match_rate
      - wait_recipients
      - wait_per_transplant
      - wait_all
      - egalitarian
      - altruist_usage
      - transplants_vs_kpd
      - hindsight
    grids:
      - policies: &paper [Myopic, KPD, Lin(1), Lin(2), Exp(1), Exp(3), Exp(5), Exp(7), Exp(9)]

  replication:
    caption: The paper's Table 5.1 beside our runs, under both ways to account for altruists
    layout: replication
    grids:
      - policies: *paper
        vary: { programme.accounting: [donor, oldest] }

  path_caps:
    caption: The cap on chains
    columns: &caps [transplants, match_rate, wait_all, egalitarian, altruist_usage, lengths]
    grids:
      - policies: [Myopic, KPD, Exp(1)]
        vary: { matching.max_chain: [1, 2, 3, 4, 5, 10, 20] }

  cycle_caps:
    caption: The cap on cycles
    columns: *caps
    grids:
      - policies: [Myopic, KPD, Exp(1)]
        vary: { matching.max_cycle: [2, 3, 4, 5] }

  altruist_weights:
    caption: The learning rules, learned again for each altruist weight
    columns: &penalty [match_rate, penalty_gain, wait_all, egalitarian, altruist_usage, hindsight]
    grids:
      - policies: [Lin(1), Lin(2), Exp(1), Exp(3), Exp(5), Exp(7), Exp(9)]
        vary: { programme.accounting: [donor], altruist_weight: [0, -1, -2, -3, -5, own] }
      - policies: [Exp(1), Exp(3)]
        vary: { programme.accounting: [oldest], altruist_weight: [0, -1, -2, -3, -5, own] }

  prices:
    caption: Myopic and KPD with a weight on altruists
    columns: *penalty
    grids:
      - policies: [Myopic]
        vary:
          programme.accounting: [donor, oldest]
          altruist_weight: [1, 0, -0.5, -1.5, -2.5, -3.5]
      - policies: [KPD]
        vary:
          programme.accounting: [donor, oldest]
          altruist_weight: [100, 0, -75, -150, -300, -450]

  altruist_rates:
    caption: The number of altruists
    columns: [transplants, match_rate, per_altruist, per_extra_altruist, wait_all, altruist_usage]
    grids:
      - policies: [KPD, Exp(1)]
        vary:
          programme.accounting: [donor, oldest]
          programme.altruist_rate: [0x, 0.5x, 1x, 2x, 3x]

  fairness:
    caption: Three measures of fairness between the cPRA bands
    columns: [utilitarian, nash, egalitarian] # fairness(-2) gives the power mean for rho = -2
    grids:
      - policies: *paper

  queue_composition:
    caption: Who waits, by cPRA band and by blood group
    layout: composition
    grids:
      - policies: [Myopic, KPD, Exp(1), Exp(3), Tuned for fairness, Tuned for transplants]

  sensitivity:
    caption: Other readings of the paper
    columns: [match_rate, penalty_gain, transplants_vs_kpd, wait_all, egalitarian, altruist_usage]
    grids:
      - label: As modelled
        policies: &simple [Myopic, Myopic with penalty, KPD, KPD with penalty]
      - label: Compatible pairs admitted
        policies: *simple
        vary: { population.compatible_pairs: [true] }
      - label: Blood groups as printed
        policies: *simple
        vary: { population.blood_groups: [{ A: 0.46, B: 0.42, AB: 0.09, O: 0.03 }] }
      - label: No initial pool
        policies: *simple
        vary: { programme.initial_pairs: [0], programme.initial_pool: [null] }
      - label: A tenth of the arcs
        policies: *simple
        vary: { population.arc_density: [0.1] }
      - label: Share among arrivals
        policies: [Exp(1)]
        vary: { learning.population_share: [arrivals] }
      - label: Learning seeds
        policies: [Exp(1)]
        vary: { learning.replicate: [0, 1, 2, 3, 4] }

  tuned:
    caption: The tuned policies beside KPD and the paper's rules
    columns:
      - match_rate
      - transplants_vs_kpd
      - hindsight_closed
      - wait_vs_kpd
      - egalitarian
      - altruist_usage
      - weights
    grids:
      - policies: [Tuned for fairness, Tuned for transplants]
      - policies: *paper

  # The rates below are illustrations, not estimates from a programme's data.
  robustness:
    caption: The main policies, with weights as learned in the base setting, under each added option
    columns: [match_rate, transplants_vs_kpd, wait_vs_kpd, egalitarian, departed, altruist_usage]
    grids:
      - label: As modelled
        policies: &main
          [Myopic, KPD, KPD with penalty, Exp(1), Tuned for fairness, Tuned for transplants]
      - label: 5% of pairs depart each period
        policies: *main
        relearn: false
        vary: { programme.departure_probability: [0.05] }
      - label: Altruists wait 3 rounds
        policies: *main
        relearn: false
        vary: { programme.altruist_patience: [3] }
      - label: 20% of transplants fail
        policies: *main
        relearn: false
        vary: { programme.failure_probability: [0.2] }
      - label: Bridge donors
        policies: *main
        relearn: false
        vary: { programme.bridge_donors: [true] }

  density:
    caption: The gain from a penalty on altruists, by density of arcs and cycle cap
    columns: [match_rate, penalty_gain, wait_all, altruist_usage]
    grids:
      - policies: [Myopic]
        vary:
          matching.max_cycle: [2, 3, 5]
          population.arc_density: [0.05, 0.1, 0.25, 0.5, 1]
          altruist_weight: [0, -1.5, -2.5]
