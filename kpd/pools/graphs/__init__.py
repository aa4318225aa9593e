"""The field's formats for a pool with its arcs: kep_solver's, kidney_solver's and PrefLib's."""
