modules += {
  '_likelihood/cells': [],
  '_likelihood/likelihood': [],
  '_likelihood/climb': [],
  '_likelihood/starts': [],
  '_likelihood/refine': [],
}
