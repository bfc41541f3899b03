"""Reading tables of numbers as instruments and spreadsheets save them: measured curves and users' coefficients."""
