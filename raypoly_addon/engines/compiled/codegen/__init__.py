"""Writing a kernel's machine code by running Python on stand-ins for its numbers.

A kernel's body is a Python function that runs once, while Numba compiles. Its numbers are `Lanes`
and its arrays are `Table`s. Using them works nothing out, but appends LLVM instructions:

    def double_positives(values: Table) -> None:
        with each(0, values.length) as row:  # writes a loop
            value = values[row]              # writes a load
            with when(value > 0):            # writes a comparison and a branch
                values[row] = 2 * value      # writes a multiply and a store

So loads and stores happen in the order of the statements, and `value` holds what was in memory at
its own line. Conditions are joined by `&`, `|` and `~`, and both sides are always worked out.

    lanes   numbers, and arithmetic on them
    memory  arrays
    flow    branches, loops and variables, and `traced`, which hands a body to Numba
"""
