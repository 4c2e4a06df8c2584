"""Draws ordered samples without sorting. The distribution they come from is called the parent.

With independent unit exponentials Eᵢ, tᵢ = tᵢ₋₁ + Eᵢ/(n − i + 1) are the order statistics of an
exponential sample (Rényi 1953). Those of any parent are a function of them. Under progressive
censoring the same holds, with the number still at risk in place of n − i + 1.

At a given rank, t nearly always stays in a narrow window. It is passed on as a score u, which runs
from −1 to 1 across that window. A score outside the window has "strayed".

Each rank has a polynomial that turns u into the parent's variate x. All SIMD lanes share its
coefficients, which is faster than a table look-up for each lane. The parent's table of straight
lines is used at ranks where no polynomial is accurate enough, and in a chunk with a stray score.
Fits and users' statistics take their samples from the lines alone, in `kernels/sample_rows.py`.
"""
