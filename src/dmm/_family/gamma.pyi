from .law import Law

class GammaLaw(Law):
    def __init__(self, shape: float) -> None: ...
