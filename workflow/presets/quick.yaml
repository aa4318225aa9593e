# Every table and figure at small scale, to try the workflow. The numbers are not the study's.
adjusts_only: true # brings back no experiment or policy that the config lacks
results_dir: results/quick
programme: { periods: 8, initial_pairs: 60 }
learning: { iterations: 3 }
tuning: { generations: 3, candidates: 6, runs: 1 }
evaluation: { runs: 4 }
solver_check: { rounds: 12, max_cycles: 3000 }
presets:
  canada:
    settings: 3
    steps: 1
    runs: 1
    lever_runs: 1
    assume: { programme.warm_up: 2, programme.periods: 4, programme.initial_pairs: 60 }
  uk:
    settings: 3
    steps: 1
    runs: 1
    lever_runs: 1
    assume: { programme.warm_up: 2, programme.periods: 4, programme.initial_pairs: 60, programme.pair_rate: 15 }
  netherlands: null
  nkr: null

experiments:
  performance:
    grids:
      - policies: [Myopic, KPD, Lin(1), Exp(1)]
  replication:
    grids:
      - { policies: [Myopic, KPD, Exp(1)], vary: { programme.accounting: [donor, oldest] } }
  path_caps:
    grids:
      - { policies: [KPD], vary: { matching.max_chain: [1, 5, 20] } }
  cycle_caps:
    grids:
      - { policies: [KPD], vary: { matching.max_cycle: [2, 3, 5] } }
  altruist_weights:
    grids:
      - policies: [Exp(1)]
        vary: { programme.accounting: [donor, oldest], altruist_weight: [0, own] }
  prices:
    grids:
      - policies: [Myopic]
        vary: { programme.accounting: [donor, oldest], altruist_weight: [0, -1.5] }
      - policies: [KPD]
        vary: { programme.accounting: [donor, oldest], altruist_weight: [0, -150] }
  altruist_rates:
    grids:
      - { policies: [KPD], vary: { programme.altruist_rate: [0x, 1x, 3x] } }
  mechanism:
    grids:
      - { policies: [KPD, Exp(1)], vary: { programme.accounting: [oldest] } }
  learning_seeds:
    grids:
      - { policies: [Exp(1)], seeds: 2 }
      - { policies: [Exp(1)], vary: { learning.average: [true] } }
  fairness:
    grids:
      - policies: ["KPD, keeping O kidneys for O patients", Values with fairness, KPD, Exp(1)]
  horizon:
    grids:
      - policies: ["KPD, keeping O kidneys for O patients"]
        vary: { programme.periods: [0.5x, 1x] }
  queue_composition:
    grids:
      - policies: [KPD, Exp(1), Values with fairness]
  sensitivity:
    grids:
      - label: A tenth of the arcs
        policies: [Myopic, Myopic with penalty, KPD]
        vary: { population.arc_density: [0.1] }
  league:
    grids:
      - { label: As modelled, policies: [league] }
  robustness:
    grids:
      - label: Altruists wait 3 rounds
        policies: [Exp(1)]
        relearn: false
        vary: { programme.altruist_patience: [3] }
      - label: All four options
        policies: [KPD]
        relearn: false
        vary:
          programme.departure_probability: [0.05]
          programme.altruist_patience: [3]
          programme.failure_probability: [0.2]
          programme.bridge_donors: [true]
  density:
    grids:
      - policies: [Myopic]
        vary: { population.arc_density: [0.1, 1], altruist_weight: [0, -1.5] }
  league_programmes:
    presets: [canada]
    grids:
      - { label: Own caps, policies: [Values, KPD with penalty, "KPD, keeping O kidneys for O patients"] }
  league_failures:
    grids:
      - policies: [KPD]
        scenarios: [In one round, Over time]
        vary: { matching: { objective: [expected], max_cycle: [3], max_chain: [2] }, programme.failure_probability: [0.3] }
  pooling: null
