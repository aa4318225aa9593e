# The study of kpd 0.2 had these. A config that still names one is given it from here.
canada_few:
  title: Canada, few failures
  base: canada-0.2
  assume: { programme.failure_probability: 0.05, programme.failure_by_cpra: 0, programme.surgery_months: 0 }
  fit: { programme.departure_probability: [0.05, 0.21], population.arc_density: [0.1, 0.9] }
  figures:
    - { measure: match_rate, value: 51, fit: true, source: Canadian Blood Services }
    - { measure: pool_size, value: 145, fit: true, source: Canadian Blood Services }
canada_many:
  title: Canada, many failures
  base: canada-0.2
  assume: { programme.failure_probability: 0.15, programme.failure_by_cpra: 0.15, programme.surgery_months: 1, programme.absence_probability: 0.1 }
  fit: { programme.departure_probability: [0.05, 0.21], population.arc_density: [0.1, 0.9] }
  figures:
    - { measure: match_rate, value: 51, fit: true, source: Canadian Blood Services }
    - { measure: pool_size, value: 145, fit: true, source: Canadian Blood Services }
