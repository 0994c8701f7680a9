"""The `World` that users cast at, sources of rays, and casts that run in slices.

world         `World`: checks a caller's rays, and hands them to the layers below
single_rays   its shortcut for one ray a call
sources       rays that are made on demand, from their numbers
jobs          `Job` casts sources at a world a slice at a time, and leaves a `Result`
advice        what to tell a user whose result is empty
"""
