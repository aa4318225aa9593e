limits:
  - donor.age - patient.age <= 15
policies:
  Ours:
    rule: points
    points:
      1: 100
      patient.cpra >= 0.8: 125
      patient.age < 18: 75
      donor.blood_group == "O" and patient.blood_group != "O": -50
      abs(donor.age - patient.age): -1
measures:
  age_gap: abs(donor.age - patient.age)
