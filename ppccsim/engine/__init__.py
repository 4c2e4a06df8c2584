"""Monte Carlo simulation of a test statistic, as a distance from the hypothesis such as 1 − r.

A *replicate* is one simulated sample, and its *parent* is the distribution that it is drawn from.
A *kernel* is compiled code that draws replicates and computes their distances. A *tally* counts
the results. A *cell* is a simulation that gives one tally. A *job* simulates one or more cells
together, and a *task* is the range of a job's replicates that one worker takes at a time.
"""
