"""Measures, tables, figures and the report. They read records and never simulate."""
