"""Every source of error: its scenario keys, how it is drawn, and the variance that it amounts to.

The truth builds its sources from the scenario's sections, and draws from them. The locator builds
its own from [told], and keeps only the numbers that they state.
"""
