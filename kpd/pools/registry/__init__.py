"""A registry's tables: of donors, of arcs and of antibodies."""
