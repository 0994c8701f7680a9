"""Small tools that know nothing of rays.

arrays     the kinds of array that annotations name, and runs of rows
checks     turning callers' values into arrays, with errors that name what is wrong
limits     how much one cast may ask for, and what to say when it asks for more
locks      a lock that survives a fork
palettes   colours for numbers and wavelengths
progress   telling how far a long job has come
version    the version of the package
wording    counts in words
"""
