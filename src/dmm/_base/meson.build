modules += {
  '_base/sizes': [],
  '_base/buffers': [],
  '_base/codes': [],
  '_base/interrupt': [],
  '_base/polynomial': [],
  '_base/linear_algebra': [],
}
