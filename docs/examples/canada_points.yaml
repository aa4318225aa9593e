# Canada's points, which give the same weights as the rule kpd.
policies:
  Canada in the paper: # its people have only blood groups and a cPRA
    rule: points
    points: &groups_and_cpra
      1: 100
      patient.cpra >= 0.8: 125
      donor.blood_group == patient.blood_group == "O": 75
      donor.blood_group == patient.blood_group != "O": 5
  Canada:
    rule: points
    points:
      <<: *groups_and_cpra
      patient.age < 18: 75
      patient.prior_donor: 75
      hla_mismatches == 0: 75
      patient.dialysis_days / 30: 1
      donor.city == patient.city: 25
      abs(donor.age - patient.age) <= 30: 5
      not donor.ebv and not patient.ebv: 5
