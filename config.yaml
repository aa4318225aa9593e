# The paper-scale study. After an edit, the workflow reruns only what the edit affects.
# docs/config.md has the keys of a policy and an experiment, and the columns of tables.

version: 2 # this file is complete: a policy or experiment that you delete is gone
seed: 1 # the root of all random numbers
results_dir: results # where results go
only: [] # make just these experiments' tables, and leave the other results as they are

evaluation:
  runs: 50 # simulations of each policy in each setting
  fairness_groups: [] # the cPRA at which each starts, such as [0, 0.8, 0.95]; with none they are the cpra_bands

matching:
  max_cycle: 5 # C, the most patients in a cycle
  max_chain: 5 # P, the most patients in a chain
  engine: colgen # our own solver; cbc lets PuLP and CBC choose, and picef is their slow, plain check
  work_limit: 100 # search nodes for a round; null proves every round optimal
  objective: [] # uk, or levels to optimise in turn, where score is the policy's weights

learning: # of the rules Lin and Exp
  iterations: 50 # updates of the weights, each from one fresh simulation
  population_share: general # compare the final pool with the general population, or with arrivals
  cpra_groups: [] # of the pair types, given like fairness_groups; neither key changes who arrives
  average: false # use the mean of all updates so far, in place of the last one
  replicate: 0 # which of the independent learning seeds to use
  decimals: 3 # weights are rounded to these

programme:
  pair_rate: 37 # mean arrivals per period
  altruist_rate: 4.5625 # mean arrivals per period
  periods: 50 # that are measured
  period_months: 4 # length of a period
  initial_pairs: 150 # drawn at the start
  accounting: donor # an altruist gives once; oldest lets one give again, as the paper's simulator does
  # The rest go beyond the paper, and these values leave its model as it is.
  arrival_scale: [1] # multiplies every rate of arrival, by period from the start; the last one lasts
  round_months: null # between rounds, with the same people arriving; null is period_months
  warm_up: 0 # periods run first, and not measured
  initial_pool: null # or start from a pool file: a path, or {file: donors.csv, arcs: arcs.csv}
  departure_probability: 0 # chance that an unmatched pair leaves in a period
  altruist_patience: null # periods after which an unused altruist leaves; null for never
  failure_probability: 0 # chance that a selected transplant cannot go ahead
  bridge_donors: false # a chain's last donor stays and may start a later chain
  failure_by_cpra: 0 # added to failure_probability, times the patient's cPRA
  recourse: false # after a failure, match again among that exchange's members
  absence_probability: 0 # chance that a pair sits out a period's rounds
  surgery_months: 0 # from a round to surgery; the members are held out meanwhile
  compatible_rate: 0 # compatible pairs in a period, who join for one round
  abo_incompatible_share: 0 # of patients, who will take a kidney across blood groups
  rematch_rounds: 0 # after crossmatches fail, match the whole pool again at once, this many times
  bridge_reneging: 0 # chance that a bridge donor withdraws; that kidney is lost
  booked_departure: 1 # multiplies the rate of departure while a patient awaits surgery
  deceased_chain_rate: 0 # deceased-donor kidneys in a period that may start a chain at once
  partners: {} # other programmes, such as north: { pair_rate: 20, altruist_rate: 2, max_cycle: 3 }
  share_pool: true # whether the partners share the pool, or each goes alone
  donor_acceptance: null # share of donors who meet a patient's lasting criteria; null for no criteria
  acceptance_spread: 1 # how much patients' criteria differ, relative to donors
  chain_falls_whole: 0 # chance that a broken chain is called off whole, and not only from its break
  other_living_donor_share: 0 # of those who leave, who get another living donor's kidney; for net kidneys
  abo_incompatible_graft_loss: 0.03 # extra chance that a graft across blood groups is lost; for net kidneys

population:
  blood_groups: { O: 0.46, A: 0.42, B: 0.09, AB: 0.03 } # of patients, donors and altruists, drawn independently
  cpra_bands: # the cPRA is uniform within its band
    - { low: 0.00, high: 0.00, share: 0.24 }
    - { low: 0.01, high: 0.50, share: 0.29 }
    - { low: 0.51, high: 0.94, share: 0.24 }
    - { low: 0.95, high: 0.96, share: 0.10 }
    - { low: 0.97, high: 1.00, share: 0.13 }
  # The rest go beyond the paper.
  profile: paper # or registrants, whose cpra_bands have the shares among arrivals, or a uk pool's people
  patient_groups: null # blood groups of the patients who register, if known; null follows from the shares above
  donor_groups: null # the same for their donors
  blood_group_incompatible_share: null # the same for the share of pairs whose blood groups do not suit
  compatible_pairs: false # admit pairs whose own donor is compatible
  arc_density: 1.0 # share of the compatible arcs that is kept
  donor_counts: [1] # shares of recipients who bring one donor, two, and so on
  hardest_share: null # scales the bands from a cPRA of 95% up to this share
  cpra_steepness: 1 # the chance of an arc is 1 - cPRA to this power
  extract: null # or draw arrivals from a registry's file of typings and antibodies
  extract_is: null # a list of registrants, or a pool's snapshot
  extract_arcs: antigens # or cpra, to draw each arc at the patient's cPRA
  history: null # or replay a registry's own people on their dates: {file, arcs, rounds}

kpd_points: # Canada's points, which the policy KPD uses
  transplant: 100 # any transplant
  sensitised: 125 # a highly sensitised patient
  sensitised_from: 0.80 # the cPRA from which a patient is highly sensitised
  o_to_o: 75 # an O donor to an O patient
  same_group: 5 # A to A, B to B or AB to AB
  keep_o: 300 # for the keep-o rule: won by an O patient with a non-O donor, lost by the reverse
  group_b: 200 # for the spare-b rule: a group B patient
  hardest: 25 # for the spare-b rule: a patient among the hardest to match
  hardest_from: 0.95 # the cPRA from which a patient is among those
  top_band: 600 # for the level rule: a patient of the top cPRA band
  long_queue: 200 # for the level rule: the band with the longest queue, and less for the others
  waiting_as_dialysis: false # count each month waited as 30 days on dialysis
  further_fields: [] # such as age, to earn their points in simulations whose people have them
  # Simulations lack the data for the rest. `kpd match` uses them where a pool has the columns.
  paediatric: 75 # a paediatric patient
  prior_donor: 75 # a prior living donor
  zero_mismatch: 75 # an HLA 0/6 mismatch
  dialysis: 1 # each 30 days on dialysis
  same_city: 25 # donor and patient in one city
  close_age: 5 # a small age gap
  ebv_negative: 5 # EBV negative to negative
  paediatric_below: 18 # the age below which a patient is paediatric
  close_age_within: 30 # the largest age gap that is small, in years

# A rule is myopic, kpd, keep-o, spare-b, level, lin(a), exp(a), values, tuned, a weights file, or FILE.py:NAME,
# which runs that code. altruist_weight is W, added once for each chain. The order gives the colours.
# Your own f(x) is learned as Lin's and Exp's are: Log: { rule: learned, update: "mine.py:log_rule", params: {} }
# Your own points need no Python: Ours: { rule: points, points: { "1": 100, "patient.cpra >= 0.8": 125 } }
# Your own policy joins the league with one line: Mine: { rule: "mine.py:my_policy", sets: [league] }
policies:
  KPD: { rule: kpd }
  Exp(1): { rule: exp(1), altruist_weight: -1.5 }
  KPD, keeping O kidneys for O patients: { rule: keep-o }
  Values: { rule: values }
  Values with fairness: { rule: values, params: { fairness: 0.6 } }
  Keeping O kidneys, sparing group B: { rule: spare-b }
  Levelling the queues: { rule: level, params: { keep_o: 1000, sensitised: 0 } }
  Myopic: { rule: myopic }
  KPD with penalty: { rule: kpd, altruist_weight: -150 }
  Exp(3): { rule: exp(3), altruist_weight: -2 }
  Lin(1): { rule: lin(1), altruist_weight: -2 }
  Lin(2): { rule: lin(2), altruist_weight: -3 }
  Exp(5): { rule: exp(5), altruist_weight: -3 }
  Exp(7): { rule: exp(7), altruist_weight: -4 }
  Exp(9): { rule: exp(9), altruist_weight: -5 }
  Myopic with penalty: { rule: myopic, altruist_weight: -1.5 }
  KPD, fewer chains: { rule: kpd, altruist_weight: -1 }

policy_sets: # a grid may name one of these in place of its policies
  fixed: [Myopic, KPD]
  headline: [Exp(1), Exp(3)]
  other learned: [Exp(5), Exp(7), Exp(9), Lin(1), Lin(2)]
  with and without penalty: [Myopic, Myopic with penalty, KPD, KPD with penalty]
  ours: ["KPD, keeping O kidneys for O patients", "Keeping O kidneys, sparing group B", Levelling the queues,
         Values, Values with fairness]
  main: [KPD, KPD with penalty, Exp(1), "KPD, keeping O kidneys for O patients", Levelling the queues]
  league: [Myopic, KPD, Exp(1), Levelling the queues, Values, Values with fairness]

scenarios: # a grid is run in each one that it names
  As modelled: {}
  # Other readings of the paper.
  Compatible pairs admitted: { population.compatible_pairs: true }
  Blood groups as printed: { population.blood_groups: { A: 0.46, B: 0.42, AB: 0.09, O: 0.03 } }
  No initial pool: { programme.initial_pairs: 0, programme.initial_pool: null }
  A tenth of the arcs: { population.arc_density: 0.1 }
  Dialysis points for waiting: { kpd_points.waiting_as_dialysis: true }
  Share among arrivals: { learning.population_share: arrivals }
  # These rates are illustrations, not estimates from a programme's data.
  5% of pairs depart each period: { programme.departure_probability: 0.05 }
  Altruists wait 3 rounds: { programme.altruist_patience: 3 }
  20% of transplants fail: { programme.failure_probability: 0.2 }
  Bridge donors: { programme.bridge_donors: true }
  # For real programmes.
  In one round: { programme.warm_up: 0, programme.periods: 1 }
  Over time: {}
  Twice the departures: { programme.departure_probability: 2x }
  A partner with cycles of 2:
    matching.max_cycle: 3
    programme.partners.small: { pair_rate: 9.25, altruist_rate: 1.14, initial_pairs: 36, max_cycle: 2 }
  A partner with cycles of 3:
    matching.max_cycle: 3
    programme.partners.small: { pair_rate: 9.25, altruist_rate: 1.14, initial_pairs: 36, max_cycle: 3 }

# Each experiment makes the table of its name. Its CSV has all the `columns`, and `show` chooses those to print. A grid
# runs its policies under every combination in `vary`, where 2x is twice the value above, and `own` is that value.
experiments:
  # ---- The paper's experiments ----
  # It learns one set of weights for each rule, as the paper does.
  table_5_1:
    caption: The paper's Table 5.1, and ours. Do the learned rules, Lin and Exp, beat KPD?
    layout: paper
    grids:
      - policies: [fixed, headline, other learned]
        vary: { matching.engine: [cbc], programme.accounting: [oldest, donor] }

  performance:
    caption: The paper's Lesson VI. Do the learned rules cost transplants or waiting time?
    columns: [transplants, match_rate, wait_recipients, wait_per_transplant, wait_all, egalitarian, altruist_usage,
              transplants_vs_kpd, kidneys, kidneys_vs_kpd, altruists_waiting, hindsight]
    show: [transplants_vs_kpd, kidneys_vs_kpd, wait_recipients, wait_all, egalitarian]
    grids:
      - { policies: [fixed, headline], seeds: 20 }
      - { policies: [other learned], seeds: 10 }

  replication:
    caption: The values of the paper's Table 5.1 beside our runs, over several learning seeds
    layout: replication
    grids:
      - { policies: [fixed, headline], seeds: 20, vary: { programme.accounting: [donor, oldest] } }
      - { policies: [other learned], seeds: 10, vary: { programme.accounting: [donor, oldest] } }

  path_caps:
    caption: The paper's Lesson I. Do longer chains match more patients?
    columns: [kidneys, transplants, match_rate, wait_all, egalitarian, altruist_usage, lengths]
    show: [match_rate, wait_all]
    grids:
      - { policies: [Myopic, KPD, Exp(1)], seeds: 10,
          vary: { programme.accounting: [donor], matching.max_chain: [1, 2, 3, 4, 5, 10, 20] } }
      - { policies: [Myopic, KPD, Exp(1)], seeds: 10,
          vary: { programme.accounting: [oldest], matching.max_chain: [5, 20] } }

  cycle_caps:
    caption: The paper's Lesson II. Do longer cycles match more patients?
    columns: [kidneys, transplants, match_rate, wait_all, egalitarian, altruist_usage, lengths]
    show: [match_rate, wait_all]
    grids:
      - { policies: [Myopic, KPD, Exp(1)], seeds: 10,
          vary: { programme.accounting: [donor], matching.max_cycle: [2, 3, 4, 5] } }
      - { policies: [Myopic, KPD, Exp(1)], seeds: 10,
          vary: { programme.accounting: [oldest], matching.max_cycle: [2, 3, 5] } }

  altruist_weights:
    caption: The paper's Lesson III. Does a penalty on altruists help the rules, if they are learned again with it?
    columns: [match_rate, penalty_gain, penalty_kidneys, wait_all, egalitarian, altruist_usage, hindsight]
    show: [[match_rate], [wait_all]]
    grids:
      - { policies: [Exp(1)], seeds: 10, # a verdict rests on these, so they get more seeds
          vary: { programme.accounting: [donor, oldest], altruist_weight: [0, own] } }
      - { policies: [headline], seeds: 3,
          vary: { programme.accounting: [donor, oldest], altruist_weight: [0, -1, -2, -3, -5, own] } }
      - { policies: [other learned], seeds: 3,
          vary: { programme.accounting: [donor], altruist_weight: [0, -1, -2, -3, -5, own] } }

  prices:
    caption: The paper's Lesson III. Does a penalty on altruists help Myopic and KPD?
    columns: [match_rate, penalty_gain, penalty_kidneys, wait_all, egalitarian, altruist_usage, hindsight]
    show: [match_rate, penalty_gain, altruist_usage]
    grids:
      - policies: [Myopic]
        vary: { programme.accounting: [donor, oldest], altruist_weight: [1, 0, -0.5, -1.5, -2.5, -3.5] }
      - policies: [KPD]
        vary: { programme.accounting: [donor, oldest], altruist_weight: [100, 0, -75, -150, -300, -450] }

  altruist_rates:
    caption: The paper's Lesson IV. How much does each further altruist add?
    columns: [transplants, match_rate, per_altruist, per_extra_altruist, kidneys, kidneys_per_altruist, wait_all, altruist_usage]
    show: [match_rate, per_extra_altruist, kidneys_per_altruist]
    grids:
      - { policies: [KPD, Exp(1)], seeds: 10,
          vary: { programme.accounting: [donor, oldest], programme.altruist_rate: [0x, 0.5x, 1x, 2x, 3x] } }

  fairness:
    caption: The paper's Lesson V. Are the learned rules, Lin and Exp, fairer than KPD?
    columns: [kidneys_vs_kpd, utilitarian, nash, egalitarian, lowest_band, lowest_group, losers, losing_pairs] # or fairness(RHO)
    show: [[utilitarian, nash, egalitarian], { caption: How many of the worst served are matched, columns: [lowest_band, lowest_group] }]
    grids:
      - { policies: [KPD, "KPD, fewer chains", KPD with penalty, Myopic, ours] }
      - { policies: [headline], seeds: 20 }
      - { policies: [other learned], seeds: 10 }

  queue_composition:
    caption: The paper's Lesson V. Do the learned rules keep hard-to-match patients from piling up?
    layout: composition
    grids:
      - { policies: [fixed, headline], seeds: 20 }
      - { policies: [ours] }

  # ---- Our own experiments ----
  mechanism:
    caption: Altruists who give more than once
    columns: [altruists_used, repeat_altruists, repeats_by_group]
    grids:
      - { policies: [KPD, KPD with penalty, headline], seeds: 20, vary: { programme.accounting: [oldest] } }

  learning_seeds:
    caption: The paper's two best rules over learning seeds, as published and with averaging
    columns: [last_steps, autocorrelation, egalitarian, lowest_band, transplants_vs_kpd, kidneys_vs_kpd]
    show: [last_steps, autocorrelation, egalitarian, transplants_vs_kpd]
    grids:
      - { policies: [headline], seeds: 20, vary: { programme.accounting: [donor] } }
      - { policies: [headline], seeds: 20, vary: { programme.accounting: [oldest] } }
      - { policies: [headline], seeds: 10, vary: { programme.accounting: [donor], learning.average: [true] } }

  horizon:
    caption: The main policies in shorter and longer runs, with the weights learned at the base length
    columns: [kidneys_vs_kpd, altruists_waiting, egalitarian, nash, lowest_band, worst_change, losers]
    show: [[kidneys_vs_kpd], [egalitarian], [worst_change]]
    grids:
      - { policies: [ours], relearn: false, vary: { programme.periods: [0.5x, 1x, 2x] } }
      - { policies: [KPD, Exp(1)], seeds: 10, relearn: false, vary: { programme.periods: [0.5x, 1x, 2x] } }

  sensitivity:
    caption: Other readings of the paper
    columns: [match_rate, penalty_gain, transplants_vs_kpd, kidneys, kidneys_vs_kpd, wait_all, egalitarian, altruist_usage]
    show: [[match_rate], [transplants_vs_kpd]]
    grids:
      - policies: [with and without penalty]
        scenarios: [As modelled, Compatible pairs admitted, Blood groups as printed, No initial pool, A tenth of the arcs]
      - { policies: [KPD, KPD with penalty], scenarios: [Dialysis points for waiting] }
      - { policies: [Exp(1)], seeds: 10, scenarios: [Share among arrivals] }

  league:
    caption: The league of policies in the paper's model
    layout: league
    columns: [percent_change(transplants), percent_change(kidneys), wait_vs_kpd, egalitarian, hindsight_closed]
    grids: # the objective expected lists every exchange, so it has lower caps
      - { label: As modelled, policies: [league], seeds: 5 }
      - { label: "Caps 3/2, and 20% fail", policies: [Myopic, Values], vary: { matching.objective: [null, expected],
          matching.max_cycle: [3], matching.max_chain: [2], programme.failure_probability: [0.2] } }

  robustness:
    caption: The main policies, with weights as learned in the base setting, under each added option
    columns: [match_rate, kidneys_vs_kpd, transplants_vs_kpd, wait_vs_kpd, egalitarian, departed, altruists_waiting]
    show: [[transplants_vs_kpd], [kidneys_vs_kpd], [egalitarian]]
    grids:
      - { policies: [main], seeds: 10, relearn: false, scenarios:
          [As modelled, 5% of pairs depart each period, Altruists wait 3 rounds, 20% of transplants fail, Bridge donors] }

  density:
    caption: The gain from a penalty on altruists, by density of arcs and cycle cap
    columns: [match_rate, penalty_gain, penalty_kidneys, wait_all, altruist_usage]
    show: [match_rate, penalty_gain]
    grids:
      - policies: [Myopic]
        vary: { matching.max_cycle: [2, 3, 5], population.arc_density: [0.05, 0.1, 0.25, 0.5, 1],
                altruist_weight: [0, -1.5, -2.5] }

  # With no grids, these two run in every setting that fits a preset, as `kpd advise` does.
  calibration:
    caption: Each programme's published figures beside ours
    layout: calibration
    presets: [canada, uk, netherlands, nkr]

  levers:
    caption: What would give the most kidneys in programmes like the real ones
    layout: levers
    presets: [canada, uk, netherlands, nkr]

  league_programmes:
    caption: The league of policies in programmes like the real ones
    layout: league
    presets: [canada, uk, netherlands, nkr]
    all_fitted_sets: true
    columns: [percent_change(kidneys), lowest_band, difference(lowest_band)]
    grids:
      - { label: Own caps, policies: [league], vary: { matching.objective: [null] } }
      - { label: Own caps, presets: [uk], policies: [KPD] }
      - { label: Own caps, presets: [uk, netherlands], policies: [Myopic, Values], vary: { matching.objective: [expected] } }
      - { label: Caps 3/2, presets: [canada, nkr], policies: [Myopic, Values],
          vary: { matching.objective: [expected], matching.max_cycle: [3], matching.max_chain: [2] } }
      - { label: Own caps, presets: [canada, uk], policies: [KPD with penalty, "KPD, keeping O kidneys for O patients"],
          vary: { matching.objective: [null] } }
      - { label: Learned again, presets: [canada], policies: [Values], scenarios: [Twice the departures] }
      - { label: Not learned again, presets: [canada], policies: [Values], scenarios: [Twice the departures], relearn: false }

  league_failures:
    caption: The gain from allowing for failures, at caps 3/2
    layout: league
    presets: [canada]
    columns: [percent_change(transplants), difference(proven)]
    grids:
      - { policies: [KPD], scenarios: [In one round, Over time], vary: { matching: { objective: [expected], max_cycle: [3],
          max_chain: [2] }, programme: { failure_by_cpra: [0], failure_probability: [0.1, 0.3, 0.5, 0.7] } } }

  pooling:
    caption: Canada with cycles of 3, and a partner a quarter of its size, alone and in one pool
    presets: [canada]
    against: { programme.share_pool: false }
    columns: [yearly(total(kidneys_home)), difference(yearly(total(kidneys_home))), yearly(total(kidneys_small)),
              difference(yearly(total(kidneys_small)))]
    grids:
      - { label: Alone, policies: [KPD], vary: { programme.share_pool: [false] },
          scenarios: [A partner with cycles of 2, A partner with cycles of 3] }
      - { label: In one pool, policies: [KPD], vary: { programme.share_pool: [true] },
          scenarios: [A partner with cycles of 2, A partner with cycles of 3] }

# Real programmes. Each names its file in workflow/presets/, which has its settings and the evidence on it.
presets: { canada: canada, uk: uk, netherlands: netherlands, nkr: nkr }

limits: [] # that every transplant must meet, such as donor.age - patient.age <= 15; see docs/guides/rules.md
measures: {} # your own, which become columns, such as mismatches: hla_mismatches or gini: "mine.py:gini"
mechanisms: {} # your own, such as same_group: { rule: "mine.py:SameGroupOnly", params: {} }

tuning:
  generations: 40 # of CMA-ES, for the tuned rule
  candidates: 14 # weight sets tried in a generation
  runs: 4 # simulations of each candidate, on seeds common to its generation
  step: 1.2 # initial spread of the search
  cpra_cuts: [0.80, 0.90] # where a tuned weight may rise, beside the bands' edges

tables:
  digits: null # decimals in Markdown and LaTeX; with null, each column's intervals decide
  decimals: {} # for single columns, such as match_rate: 2
  headings: {} # your own, such as match_rate: "%Match"
  intervals: true # false leaves them to the CSV
  bare: false # true writes each LaTeX table as a tabular, for your own caption
  confidence: 0.95 # coverage of the intervals

solver_check:
  rounds: 100 # to solve again in PuLP and CBC, shared among the experiments
  max_cycles: 30000 # rounds with more cycles than about this are not drawn
  max_nodes: 200 # that CBC may spend on a round
