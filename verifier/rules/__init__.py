"""What a mechanism is, and how users' code is loaded, called and judged.

A user's function is called through `guard.Guarded`. For the length of the call, it and every
function that it uses run *instrumented* code (`instrument`), which reports each step to `hooks`.
A library function is looked up in one table (`supported`), which says what it means on exact,
unknown and batched numbers. A step that could make a symbolic run differ from the real ones, such
as reading a clock, is an *obstacle* (`obstacles`, `checks`), and the call is refused with its line.
A `Monitor` watches the variables and objects that the function has used, for changes of state.

Only code that runs is judged. That is enough, because symbolic execution runs every path. These
checks guard against mistakes, and are no sandbox.
"""
