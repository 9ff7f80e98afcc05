modules += {
  '_summary/power_sums': [],
  '_summary/few_values': [],
  '_summary/histogram': [],
  '_summary/ties': [],
  '_summary/sample': [],
  '_summary/counter': [],
  '_summary/scan': [],
  '_summary/summary': [],
}
