"""The parts of _core.pyx that join a recording to the likelihood. Cython needs a package here."""
