"""Ages, and the years of life that each transplant adds. The numbers are made up."""

import numpy as np

import kpd


class Ages(kpd.Mechanism):
    def start(self):
        cohort = self.run.cohort
        cohort.patients.fields["age"] = 18 + 57 * self.by_patient("age")
        cohort.donors.fields["age"] = 25 + 45 * self.by_donor("age")
        cohort.patients.fields["life_years"] = np.zeros(cohort.pairs)

    def after_surgery(self, exchange):
        patients = self.run.cohort.patients.fields
        years_left = 85 - patients["age"][exchange.patients]
        graft_years = 25 - 0.2 * self.run.cohort.donors.fields["age"][exchange.donors]
        patients["life_years"][exchange.patients] = np.minimum(years_left, graft_years) / 2
