"""Some donors give before their own patient has a kidney, once the pair has waited a year."""

import kpd


class DonateInAdvance(kpd.Mechanism):
    def __init__(self, share=0.2, months=12):
        self.share = share
        self.months = months

    def before_round(self):
        run = self.run
        willing = self.by_member() < self.share
        waited = (run.time - run.enters) * run.calendar.period_months
        run.offering |= run.waiting & run.cohort.counted & willing & (waited >= self.months)

    def after_surgery(self, exchange):
        self.count("gave_early", exchange.chain and self.run.waiting[exchange.starter])
        self.count("received_later", exchange.ending == "given")
