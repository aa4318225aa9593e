def value(exchanges):
    patients = exchanges.sum(1 + (exchanges.arcs.cpra >= 0.8))
    further_pairs = (exchanges.size - 2) * ~exchanges.is_chain
    return patients - 0.75 * further_pairs
