"""Column generation. The engines use it through `Driver` and `Network`.

This is branch and price, on one thread.

1. The LP is set packing, solved by a small steepest-edge simplex. We wrote it because a round takes
   about a millisecond, which leaves no room to call a general solver on every pricing pass.
2. Pricing is dynamic programming over walks. Cycles start only from a small set of vertices that
   meets them all. That set comes from the graph alone, so it holds for any weights. Where vertices
   have caps of their own, pricing runs once for each distinct cap.
3. The bound comes from the duals and the pricing, so it does not rely on the simplex being exact.
   It is rounded down to the weights' common divisor. A dive then meets it in most rounds.
4. Caps rise in stages, which keeps solutions short. A large pool with a policy's weights also gets
   the bound with no caps at all, which is an assignment problem. Once the LP reaches that bound at
   some stage, the matching is sought at that stage's caps.
5. Branching depends on the weights. Under a policy many vertices tie, so a banned one has a
   substitute. The search therefore branches first on how many vertices of about one weight are
   covered. With a score on each arc it branches on arcs, chosen by pseudo-costs that strong
   branching initialises. Each node starts from its parent's basis, or from the root's once the
   saved bases take about 400 MB.
6. Hard pools alternate that search with solving a part of the best matching again. The root's
   dual prices show which arcs cannot be in a better matching, and the search restarts without them.
7. Where a policy's weights give a very fractional LP, as when most arcs fail, `hard.py` takes over
   the first nodes. Its dives backtrack, and it stops branching once a proof is out of reach.
8. Odd sets defeat branching. With only 2-cycles and 1-chains the pool goes to rustworkx's blossom
   algorithm. With 2-cycles, or with ties and few exchanges left, HiGHS gets those that the prices
   allow. It is not used on scored pools with longer cycles, where it is slower than our search.

The work limit counts search nodes. One that needs more than a fixed amount of arithmetic counts as
several.
"""
