"""Lowers the cPRA of some of the hardest patients, once they have waited a year."""

import kpd


class Desensitise(kpd.Mechanism):
    def __init__(self, share=0.5, months=12, cpra=0.8):
        self.share = share
        self.months = months
        self.cpra = cpra

    def start(self):
        fields = self.run.cohort.patients.fields
        fields["eligible"] = (fields["cpra"] >= 0.95) & (self.by_patient() < self.share)

    def before_round(self):
        run = self.run
        pairs = run.cohort.pairs
        fields = run.cohort.patients.fields
        waited = (run.time - run.enters[:pairs]) * run.calendar.period_months
        ready = fields["eligible"] & run.waiting[:pairs] & (waited >= self.months)
        treated = ready & (fields["cpra"] > self.cpra)
        fields["cpra"][treated] = self.cpra
        self.count("desensitised", (treated & run.cohort.counted[:pairs]).sum())
