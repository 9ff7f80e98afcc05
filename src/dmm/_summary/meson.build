modules += {
  '_summary/power_sums': [],
  '_summary/few_values': [],
  '_summary/histogram': [],
  '_summary/ties': [],
  '_summary/sample': [],
  '_summary/counter': [],
  '_summary/scan': [],
  '_summary/summary': [],
  '_summary/sample_sets': [],
  '_summary/running': [],
  '_summary/split': [],
  '_summary/gather': [],
}
