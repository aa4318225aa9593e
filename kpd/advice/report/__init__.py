"""The page, tables, figures and sentences that present the advice."""
