mechanisms:
  keep_o: { rule: "keep_o.py:KeepOForO", params: { months: 12 } }
