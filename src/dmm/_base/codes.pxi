# What can go wrong, as codes. faults.py and doubts.py have the words.


class DataError(Exception):
    """Arguments: a Fault, a position (-1 for none) and a value. Python words the message."""


cdef int raise_failure(Failure failure) except -1:
    if failure.fault:
        raise DataError(<int>failure.fault, failure.position, failure.value)
    return 0
