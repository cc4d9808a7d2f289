"""Sweeps test a claim by running it on many concrete instances, sampled or listed from a grid.

A `Stream` (stream.py) numbers the instances of one claim in one setting; an instance's number is
its position. driver.py splits the positions into tasks, which scanning.py scans in this process, in
workers (workers.py) or on Dask (cluster.py), and joins the results in order. campaign.py turns them
into verdicts, and state.py saves the progress so that a sweep can resume. To save time, the screen
(screen.py) runs many instances at once in floats with rigorous error bounds, and those that it
shows to satisfy the claim are skipped. A plain function that cannot run on exact numbers is swept
untouched, on the bids of `engines.bid_search`.

All of this assumes that the instance at a position depends only on the question, the seed and the
position, and that the mechanism gives the same result whenever it is run on it. The counts that
workers report are trusted, but a counterexample is always recomputed in this process.

Instances come from two sources. A shadow table (tables.py) has a few rivals of similar value, and
zeroing one rival's signal lowers the others' values by as much as the class allows. Its values are
small, equal, nearly equal, or spread over sixty orders of magnitude. Formulas are affine, maxima,
capped sums, mineral rights, products and non-monotone sums, on two or three signals each. In an SOS
class none is convex in a signal. Tables serve monotone classes without single crossing, up to 256
bidders and without `--signals`, mixed with a few formulas. A rule that reads more than a table
holds gets formulas for half of its instances. In a class that does not bound the sum of the drops,
a sampled valuation reads at most 10 signals.

The screen is not used for rules that read signals or use `uniform` or `floor`, for constraints that
vary, for `feasible` off matroids, above 204 bidders (144 for lies), or wherever it is no quicker.
One table in 4,096 is also run exactly, and on any disagreement the cell starts again without the
screen. It merges the paths of a loop after each iteration, unless the loop draws, uses NumPy, or
changes anything but variables and lists. A list whose length varies takes a path for each length.

When something fails:

- If the sweep is killed, local workers leave, and `--resume` loses only the batch that was running,
  which is up to 20 seconds of work, or about 80 with many bidders.
- If a worker dies, its instances go to another. Five deaths on the same instances make the cell
  `unknown`, and so do 30 seconds on one instance.
- If the disk fills up, the sweep goes on, prints its results and exits with status 2.
- A scheduler that does not answer is an error after 10 seconds. A cluster without workers is one
  after 30 seconds, or after 10 minutes if it had some. What was reached can be resumed anywhere.
- A second sweep on the same state file is refused.
- If a plain function meets an obstacle that its trial runs missed, the sweep starts again untouched
  and saves no state from then on.
"""
