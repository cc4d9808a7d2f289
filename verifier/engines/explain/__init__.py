"""The linear programs that `verifier run --explain` shows for the eating mechanism.

`eating_programs.py` builds the paper's programs for one instance, solves them exactly, and compares
their values with the mechanism's probabilities. `explanation.py` chooses which to show. They
describe the built-in mechanism only, and no verdict depends on them.
"""
