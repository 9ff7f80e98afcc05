from .law import Law

class BinomialLaw(Law):
    def __init__(self, trials: int) -> None: ...
