"""The parts of the scikit-learn estimators. Importing one needs scikit-learn."""
