"""What scans, studies and live tests report with: ITR, statistics, spectra and the HTML page."""
