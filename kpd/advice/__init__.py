"""From a programme's figures to parameter sets that fit them, and to what each lever would give.

1. Fitting. `conflicts.py` first refuses figures that plainly cannot be met. A Latin hypercube of
   parameter sets is then simulated, and later waves are drawn from where the figures could be met.
   A set is kept only if its own simulation meets every figure, within the sampling error that
   `sampling.py` measures in 60 simulated records. The least tolerance for a count is 5%, or half
   its square root if that is more, and for `not_proceeding` it is 3 points. One year's figures get
   a whole square root and 6 points. Fifteen sets are kept for each form of the model. SciPy
   supplies the hypercube. The waves are our own code, since they must give the same result on any
   number of cores and after an interruption.
2. Trials. Each change is run twice in each set, on seeds that the fit never saw. A run has about
   2,400 pairs after its warm-up. A change worth 4% of today's transplants gets up to six runs, and
   stops once Monte Carlo error is under a fifth of its variance. If only some sets allow a lever,
   it counts as no gain in the others. A rate that only one form has is changed in that form alone.
   Each set has its own draw of the true rates of arrival, but a change adds what it states.
3. Ranges. `posterior.py` has the model. The Monte Carlo share, `luck` in the JSON, is the posterior
   variance of the gain in each set, as a share of the range's variance. It is large for the small
   gains, whose ranges err on the wide side.
4. Ranking. The order is that of the medians. If another lever beats the first a quarter of the
   time, the page calls them close. The best three are also run together. Each other size is run
   once in each set, and a slider follows straight lines between sizes. The gain for each unit
   is the mean at the usual size.
5. The next years. The past is simulated without the change. The pairs who are still waiting then
   start a run with it. Bridge donors who are still waiting are left out, with the change and
   without. Failed crossmatches are remembered, and only new patients become willing to cross
   blood groups.
6. What to measure. This is the unknown whose rank correlation with the six best levers' gains
   explains most of their spread. The page calls the choice clear only if its lead over every other
   unknown passes a jackknife test at 5%.

A saved fit is made again if the figures, their files or kpd's code change, or if it is damaged.
"""
