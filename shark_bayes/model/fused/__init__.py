"""The log density of ``build_model(stock)`` and its gradient as one compiled function.

It takes the stock as data, so it is compiled once for every stock, and it has coordinates in which
NUTS meets no funnel or cliff. The tests hold it equal to the PyMC model's density.
"""
