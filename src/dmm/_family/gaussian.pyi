from .law import Law

GAUSSIAN: Law
