# The study of kpd 0.4 had these. A config that still names one is given it from here.
policies:
  Tuned for fairness: { rule: tuned, objective: { egalitarian: 1, kidneys: 19 }, horizons: [0.5, 1, 1, 1], start: keep-o }
  Tuned for kidneys: { rule: tuned, objective: { kidneys: 1 }, horizons: [0.5], start: keep-o }

scenarios:
  a short search: { tuning: { generations: 20, candidates: 10, runs: 3 } }

experiments:
  tuned:
    caption: Our policies beside KPD and the paper's
    columns: [match_rate, kidneys_vs_kpd, transplants_vs_kpd, altruists_waiting, wait_vs_kpd, egalitarian, altruist_usage,
              weights]
    grids:
      - policies: ["KPD, keeping O kidneys for O patients", "Keeping O kidneys, sparing group B", Levelling the queues,
                   Tuned for fairness, Tuned for kidneys]
      - { policies: [KPD, KPD with penalty, Exp(1)], seeds: 20 }

  priorities:
    caption: Other priorities and caps, in the central setting of two programmes
    layout: levers
    presets: [canada, uk]
    show: [difference(net_kidneys_per_100), difference(wait_all), difference(sensitised_rate)]
    grids:
      - { label: As it is, policies: [KPD] }
      - { label: Shorter cycles, presets: [canada], policies: [KPD], vary: { matching.max_cycle: [3] } }
      - { label: The paper's penalty, presets: [canada], policies: [KPD with penalty] }
      - { label: Keeping O kidneys, presets: [canada], policies: ["KPD, keeping O kidneys for O patients"] }
      - { label: Tuned weights, presets: [canada], policies: [Tuned for kidneys], scenarios: [a short search] }
      - { label: Points, presets: [uk], policies: [KPD], vary: { matching.objective: [null] } }
      - { label: The paper's penalty, presets: [uk], policies: [KPD with penalty],
          against: { label: Points }, vary: { matching.objective: [null] } }
      - { label: Keeping O kidneys, presets: [uk], policies: ["KPD, keeping O kidneys for O patients"],
          against: { label: Points }, vary: { matching.objective: [null] } }
      - { label: Tuned weights, presets: [uk], policies: [Tuned for kidneys],
          against: { label: Points }, scenarios: [a short search], vary: { matching.objective: [null] } }
      - { label: Longer cycles, presets: [uk], policies: [KPD],
          against: { label: Points }, vary: { matching.objective: [null], matching.max_cycle: [4] } }
      - { label: Longer chains, presets: [uk], policies: [KPD],
          against: { label: Points }, vary: { matching.objective: [null], matching.max_chain: [4] } }
