modules += {
  '_model/predict': [],
}
