"""Running plain Python on many known instances at once, each in a row of its own.

The code takes the branches, and gets the results, that exact numbers would give it in each row.
Where that cannot be made sure of, the row is lost, and nothing is said about it.
"""
