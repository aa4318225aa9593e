def patient_first(arcs, per_year=50):
    years = arcs.waited / 12
    sensitised = arcs.cpra >= 0.8
    spends_o = (arcs.paired_group == "O") & (arcs.patient_group != "O")
    return 100 + 125 * sensitised + (per_year * years).round() - 200 * spends_o
