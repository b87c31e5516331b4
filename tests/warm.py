"""Compile the kernels once before the tests start, rather than once in each worker."""

import shark_bayes as sb

sb.project(sb.fit("blacknose", chains=2, draws=20, tune=20, progress=False))
