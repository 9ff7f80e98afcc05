from .law import Law

class NegativeBinomialLaw(Law):
    def __init__(self, size: float) -> None: ...
