import kpd


class KeepOForO(kpd.Mechanism):
    def __init__(self, months=24):
        self.months = months

    def screen(self, arcs):
        crosses = (arcs.donor_group == "O") & (arcs.patient_group != "O")
        return ~crosses | (arcs.waited >= self.months)

    def after_surgery(self, exchange):
        cohort = self.run.cohort
        for donor, patient in zip(exchange.donors, exchange.patients, strict=True):
            gives_o = cohort.donor_group[donor] == "O"
            needs_o = cohort.patients.fields["blood_group"][patient] == "O"
            self.count("exceptions", gives_o and not needs_o)
