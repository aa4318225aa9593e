version: 2
seed: 7
programme: { pair_rate: 20, periods: 2, initial_pairs: 20 }
evaluation: { runs: 2 }
policies:
  Mine: { rule: keep-o }
experiments:
  mine:
    grids:
      - { policies: [Mine], vary: { kpd_points.keep_o: [100, 300] } }
