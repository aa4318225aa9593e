version: 1
seed: 7
programme: { pair_rate: 20, periods: 2, initial_pairs: 20 }
matching: { max_cycle: 3, work_limit: null }
evaluation: { runs: 2 }
policies:
  Mine: { rule: lin(2), altruist_weight: -1 }
experiments:
  mine:
    grids:
      - { policies: [Mine], vary: { programme.altruist_rate: [1x, 2x] } }
