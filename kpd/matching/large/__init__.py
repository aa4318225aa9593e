"""Pools that are too large for one LP. The engine `colgen` uses this through `LargeSearch`.

The simplex method's work grows with the cube of the pool. But in a large pool the caps bind only
around a few patients who are hard to match, and nearly all other pairs have many substitutes.

1. The round with no caps is an assignment problem. It gives a bound and a price for each vertex.
   A matching falls short of that bound by the losses of its exchanges at those prices, and the
   prices of the vertices that it leaves out.
2. The assignment's long cycles are cut into parts of a few hundred vertices, and branch and price
   solves each part within the caps.
3. Large neighbourhood search then solves parts again. Each holds some vertices that have a loss,
   their best donors, and exchanges drawn at random.
4. When that stalls, the vertices with a loss join a core. A Lagrangian relaxation keeps the caps,
   and the constraints of the core alone: any other vertex may be used again and again, at its
   price. That is a small LP, and a tighter bound. The vertices that it uses join the core, which
   is then solved as a part.
5. If the core grows too large, or the gap stays open, branch and price takes over the whole pool,
   from this matching and bound. With a score on each arc, or with 2-cycles, few vertices
   have substitutes. Such a pool goes straight from step 1 to this one, unless it is very large.

For the work limit, a search node is one pass of step 4, or parts that add up to the pool's size.
"""
