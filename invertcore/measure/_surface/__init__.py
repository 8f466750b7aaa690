"""From records to the dispersion curve under a station. Private."""
