"""What analyses return. Numbers are in h, kW, kWh and km, and rates are per year."""
